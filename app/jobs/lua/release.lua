-- Give up an attempt. With an error it counts against the job; without, the job is not at fault.
local job = load_claimed(args.id, args.claim)
if not job then return nil end
if args.error then retry(job, 'crashes', args.limit, args.error) else enqueue(job) end
return job.status
