-- A worker has popped this id: start an attempt under a lease, unless the job no longer waits.
redis.call('LREM', rq_taken_key(args.queue), 1, args.id)
local job = load(args.id)
if not job or job.status ~= 'queued' then return {} end
set_status(job, 'running')
redis.call('ZADD', leases_key(job.queue), now + args.lease, job.id)
redis.call('HINCRBY', job_key(job.id), 'attempts', 1)
redis.call('HSET', job_key(job.id), 'started_at', now, 'progress', 0)
redis.call('HDEL', job_key(job.id), 'taken_at')
return reply(job.id)
