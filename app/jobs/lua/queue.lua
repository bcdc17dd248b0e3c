-- Waiting jobs, running jobs, warm workers, the age of the oldest waiting job.
local oldest = redis.call('ZRANGE', queued_key(args.queue), 0, 0, 'WITHSCORES')[2]
return {
  redis.call('ZCARD', queued_key(args.queue)),
  redis.call('ZCARD', leases_key(args.queue)),
  redis.call('ZCOUNT', workers_key(args.queue), now, '+inf'),
  tostring(oldest and now - oldest or 0),
}
