-- Attach a file that was derived from a cache entry. False if the entry has been evicted.
local entry = load_entry(args.name)
if not entry then abandon(args.blob) end
if not (entry and redeem(args.blob)) then return false end
attach(entry, args.file, args.blob)
return true
