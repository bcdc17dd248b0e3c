-- For each cache entry of a pair: its value, then the names of its fields.
-- A job that means to compute the pair first takes its turn, and gets nothing while another has
-- it. A turn is worth as much as its holder's lease.
if args.id then
  local key = 'iqa:turn:' .. args.pair
  local holder = redis.call('GET', key)
  if holder and holder ~= args.id then
    local lease = redis.call('ZSCORE', leases_key('scoring'), holder)
    if lease and tonumber(lease) > now then return nil end
  end
  redis.call('SET', key, args.id, 'EX', 3600)
end

local found = {}
for i, name in ipairs(args.names) do
  found[i] = {redis.call('HGET', item_key(name), 'value'), redis.call('HKEYS', item_key(name))}
end
return found
