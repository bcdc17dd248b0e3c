-- Take callbacks that are due. Should this gateway die, they fall due again after `lease`.
local due = {}
for _, id in ipairs(redis.call('ZRANGEBYSCORE', CALLBACKS, 0, now, 'LIMIT', 0, args.limit)) do
  if exists(job_key(id)) then
    redis.call('ZADD', CALLBACKS, now + args.lease, id)
    redis.call('HINCRBY', job_key(id), 'callback_attempts', 1)
    due[#due + 1] = reply(id)
  else
    redis.call('ZREM', CALLBACKS, id)
  end
end
return due
