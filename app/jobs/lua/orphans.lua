-- Of these blobs, which are in the store, discard those that are neither attached nor reserved.
-- Null if this is no longer the data that began the sweep.
if service.swept_at ~= args.sweep then return nil end
local reserved = table.concat(redis.call('ZRANGE', RESERVATIONS, 0, -1), ' ')
local orphans = 0
for _, blob in ipairs(args.blobs) do
  if not attachment(blob) and not string.find(reserved, blob, 1, true) then
    discard(blob)
    orphans = orphans + 1
  end
end
return orphans
