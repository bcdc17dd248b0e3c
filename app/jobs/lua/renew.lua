-- Extend a lease. False if the job has ended, is gone or has been claimed again.
local job = load_claimed(args.id, args.claim)
if not job then return false end
redis.call('ZADD', leases_key(job.queue), now + args.lease, job.id)
update(job, {progress = args.progress})
return true
