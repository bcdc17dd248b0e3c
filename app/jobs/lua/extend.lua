-- Attach files that were derived from a cache entry, unless it has been evicted.
local entry = load_entry(args.name)
if not entry then return abandon(args.written) end
if redeem(args.written) then grow(entry, 0, {}, args.files) end
