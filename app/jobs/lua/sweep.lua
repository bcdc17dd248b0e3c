-- A worker says that it is warm, and puts back what dead workers were holding.
-- It takes no lock, so no death can keep the others from sweeping.
local queue = args.queue
redis.call('ZADD', workers_key(queue), now + args.presence, args.worker)
redis.call('ZREMRANGEBYSCORE', workers_key(queue), 0, now)

local recovered = {}
for _, id in ipairs(redis.call('ZRANGEBYSCORE', leases_key(queue), 0, now)) do
  redis.call('ZREM', leases_key(queue), id)
  local job = load(id)
  if job and job.status == 'running' then
    retry(job, args.error.code, 'losses', args.limit, args.error)
    recovered[#recovered + 1] = id
  end
end

-- Popped but never claimed: its worker died in the instant of taking it.
for _, id in ipairs(redis.call('LRANGE', rq_taken_key(queue), 0, -1)) do
  local job = load(id)
  if not job or job.status ~= 'queued' then
    redis.call('LREM', rq_taken_key(queue), 1, id)
  elseif not job.taken_at then
    redis.call('HSET', job_key(id), 'taken_at', now)
  elseif now - job.taken_at > args.presence then
    redis.call('LREM', rq_taken_key(queue), 1, id)
    redis.call('HDEL', job_key(id), 'taken_at')
    enqueue(job, true)
    recovered[#recovered + 1] = id
  end
end
return recovered
