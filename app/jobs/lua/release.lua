-- Give up an attempt. With an error it counts against the job; without, the job is not at fault.
local job = load(args.id)
if not job or job.status ~= 'running' or tonumber(job.attempts) ~= args.attempt then return end
if args.error then
  retry(job, args.error.code, 'crashes', args.limit, args.error)
else
  enqueue(job, true)
end
return job.status
