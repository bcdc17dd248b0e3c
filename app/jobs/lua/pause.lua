-- Put a running job back, to go on later as the same attempt. With a `subject`, it waits for the
-- job that is computing that. With a `delay`, it waits for so many seconds.
local job = load_claimed(args.id, args.claim)
if not job then return end
local fields = {paused = 1, checkpoint = args.checkpoint, progress = args.progress}
fields.retry_at = args.delay and now + args.delay
enqueue(job, fields, args.subject and leader_of(args.subject, job))
-- Its owner has just had a turn.
redis.call('ZADD', turns_key(job.queue), 'XX', now_text, job.owner)
