-- These blobs from the trash have been deleted from the store.
for _, blob in ipairs(args.blobs) do
  add(USAGE, {['disk:trash'] = -size_of(blob) * redis.call('SREM', TRASH, blob)})
end
