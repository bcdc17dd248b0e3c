-- Take callbacks that are due. Should this gateway die, they fall due again after `lease`.
local due = {}
for _, id in ipairs(redis.call('ZRANGEBYSCORE', CALLBACKS, 0, now, 'LIMIT', 0, args.limit)) do
  local job = load(id)
  if job then
    redis.call('ZADD', CALLBACKS, now + args.lease, id)
    update(job, {callback_attempts = (job.callback_attempts or 0) + 1})
    due[#due + 1] = job
  else
    redis.call('ZREM', CALLBACKS, id)
  end
end
return due
