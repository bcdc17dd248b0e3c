-- A blob has vanished from the store. Forget it, so that the next job uploads or computes it again.
local entry = load_entry(holder_of(args.blob))
for field, blob in pairs(entry or {}) do
  if blob == args.blob then
    local memory, disk = weigh(blob)
    entry[field] = nil
    grow(entry, -memory, -disk)
    discard(blob)
  end
end
