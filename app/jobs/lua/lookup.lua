-- For each cache entry, its value and the names of its files; false if it is not cached.
-- A job that means to compute the entries names their `subject`. While another job is computing
-- that, the answer is null.
if args.subject then
  if leader_of(args.subject, {id = args.id, queue = args.queue}) then return nil end
  redis.call('SET', computing_key(args.subject), args.id, 'EX', 3600)
end

local found = {}
for i, name in ipairs(args.names) do
  local entry, files = read_hash(entry_key(name)), {}
  for field in pairs(entry) do
    if string.sub(field, 1, 5) == 'blob:' then files[#files + 1] = string.sub(field, 6) end
  end
  found[i] = entry.owner and entry.value and {value = entry.value, files = files} or false
end
return found
