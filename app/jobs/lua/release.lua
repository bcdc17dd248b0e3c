-- Give up an attempt. With an error it counts against the job; without, the job is not at fault.
-- A `blob` that makes the job fail is forgotten, so that sending the job again can succeed.
local job = load_claimed(args.id, args.claim)
if not job then return nil end
if args.error then retry(job, 'crashes', args.limit, args.error, args.delay) else enqueue(job, {}) end
if args.blob and job.status == 'failed' then forget(args.blob) end
return job.status
