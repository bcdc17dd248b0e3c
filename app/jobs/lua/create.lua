-- Accept a job whose uploads and RQ job were written earlier in this transaction.
local job = args.job
if exists(job_key(job.id)) then return {'accepted', reply(job.id)} end

local uploads = {}
for name in pairs(args.uploads) do
  shelve(name, args.cache_ttl)
  uploads[#uploads + 1] = name
end
local refusal = obstacle(0) or (#missing_uploads() > 0 and not args.ending and {'evicted'})
if refusal then
  redis.call('DEL', rq_job_key(job.id))
  return refusal
end

job.created_at = now
job.stats_tag = job.tag or ''
if redis.call('SISMEMBER', 'iqa:tags', job.stats_tag) == 0 then
  if job.tag and redis.call('SCARD', 'iqa:tags') >= args.max_tags then
    job.stats_tag = '(other)'
  elseif job.tag then
    redis.call('SADD', 'iqa:tags', job.tag)
  end
end
if args.idempotency then
  job.idempotency, job.fingerprint = args.idempotency, args.fingerprint
  redis.call('SET', args.idempotency, job.id)
end
if not args.ending then
  job.pinned = table.concat(uploads, ' ')
  for _, name in ipairs(uploads) do pin(name) end
end
for field, value in pairs(job) do redis.call('HSET', job_key(job.id), field, value) end
use(job, uploads)
use(job, args.cached)

if args.ending then settle(job, args.ending) else enqueue(job, args.urgent) end
return {'accepted', reply(job.id)}
