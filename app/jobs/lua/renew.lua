-- Extend an attempt's lease. 0 if the job has ended, is gone or belongs to a later attempt.
local job = load(args.id)
if not job or job.status ~= 'running' or tonumber(job.attempts) ~= args.attempt then return 0 end
redis.call('ZADD', leases_key(job.queue), now + args.lease, job.id)
if args.progress then redis.call('HSET', job_key(job.id), 'progress', args.progress) end
return 1
