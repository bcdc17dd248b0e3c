-- For each cache entry, its value and the names of its files; false if it is not cached.
-- A job that means to compute the entries names their `subject`. While another job is computing
-- that, the answer is null.
if args.subject then
  if leader_of(args.subject, {id = args.id, queue = args.queue}) then return nil end
  redis.call('SET', computing_key(args.subject), args.id, 'EX', 3600)
end

local found = {}
for i, name in ipairs(args.names) do
  local entry = load_entry(name)
  found[i] = entry and entry.value and {value = entry.value, files = {}} or false
  for field in pairs(found[i] and entry or {}) do
    if string.sub(field, 1, 5) == 'blob:' then table.insert(found[i].files, string.sub(field, 6)) end
  end
end
return found
