-- Put some jobs into every list that they belong in.
for _, id in ipairs(args.ids) do
  local job = load(id)
  if job then enlist(job) end
end
