-- Remove expired jobs, cache entries and reservations, count the jobs that have ended, and report
-- the gateway's memory. Returns whether there is more to remove.
local left = 200

for _, blobs in ipairs(redis.call('ZRANGEBYSCORE', RESERVATIONS, 0, now, 'LIMIT', 0, left)) do
  abandon(blobs)
end
for owner in pairs(usage_by_owner()) do
  for _, state in ipairs({'ended', 'spare'}) do
    local key = expiry_key({state = state, owner = owner})
    for _, name in ipairs(redis.call('ZRANGEBYSCORE', key, 0, now, 'LIMIT', 0, left)) do
      left = left - 1
      redis.call('ZREM', key, name)
      if state == 'ended' and load(name) then remove(load(name)) end
      if state == 'spare' and load_entry(name) then evict(name) end
    end
  end
end

count_endings()
report(args.process, 0)
return left == 0
