-- Put a running job back, to go on later as the same attempt. With a `subject`, it waits for the
-- job that is computing that.
local job = load_claimed(args.id, args.claim)
if not job then return end
job.paused, job.checkpoint = 1, args.checkpoint or job.checkpoint
job.progress = args.progress or job.progress
enqueue(job, args.subject and leader_of(args.subject, job))
-- Its owner has just had a turn.
redis.call('ZADD', turns_key(job.queue), 'XX', now_text, job.owner)
