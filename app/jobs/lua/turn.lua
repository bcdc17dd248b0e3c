-- One job at a time computes a pair. A turn is worth as much as its holder's lease.
local key = 'iqa:turn:' .. args.pair
local holder = redis.call('GET', key)
if holder and holder ~= args.id then
  local lease = redis.call('ZSCORE', leases_key(args.queue), holder)
  if lease and tonumber(lease) > now then return 0 end
end
redis.call('SET', key, args.id, 'EX', args.seconds)
return 1
