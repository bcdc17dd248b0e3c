-- One owner's jobs, newest first, from before a moment. Returns the next cursor, then the jobs.
local found = {}
for _, status in ipairs(args.statuses) do
  local key, before, taken = list_key(args.kind, args.owner, status, args.tag), args.before, 0
  -- A bounded number of rounds steps over expired jobs without holding the server up.
  for _ = 1, 20 do
    local page = redis.call('ZREVRANGEBYSCORE', key, '(' .. before, 0, 'WITHSCORES', 'LIMIT', 0, 201)
    for i = 1, #page, 2 do
      before = page[i + 1]
      if not exists(job_key(page[i])) then
        redis.call('ZREM', key, page[i])
      elseif taken <= args.limit then
        taken = taken + 1
        found[#found + 1] = {id = page[i], at = page[i + 1]}
      end
    end
    if taken > args.limit or #page < 402 then break end
  end
end
table.sort(found, function(a, b) return tonumber(a.at) > tonumber(b.at) end)

local page = {#found > args.limit and found[args.limit].at or ''}
for i = 1, math.min(#found, args.limit) do page[i + 1] = reply(found[i].id) end
return page
