-- For each cache entry: its value, then the names of its fields.
local found = {}
for i, name in ipairs(args.names) do
  found[i] = {redis.call('HGET', item_key(name), 'value'), redis.call('HKEYS', item_key(name))}
end
return found
