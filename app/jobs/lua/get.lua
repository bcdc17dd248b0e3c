-- A job by its id, or by its idempotency key.
local job = load(args.id or redis.call('GET', args.idempotency) or '')
return job and reply(job)
