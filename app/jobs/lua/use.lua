-- Note that a running job draws on these cache entries, and let go of its turn on their pair.
if redis.call('GET', 'iqa:turn:' .. args.pair) == args.id then
  redis.call('DEL', 'iqa:turn:' .. args.pair)
end
local job = load(args.id)
if job then
  use(job, args.names)
else
  for _, name in ipairs(args.names) do drop_if_unused(name) end
end
