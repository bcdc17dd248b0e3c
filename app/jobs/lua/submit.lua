-- Accept a job, or say why not. The first call asks before any bytes travel, and may answer
-- `send`. The second has `sent` set, and follows the uploads and RQ's job in one transaction.
local job = args.job
if exists(job_key(job.id)) then return {'accepted', reply(job.id)} end

local uploads = {}
for name in pairs(args.uploads) do
  shelve(name, job.cache_ttl)
  uploads[#uploads + 1] = name
end

local function missing_uploads()
  local names, bytes = {}, 0
  for name, size in pairs(args.uploads) do
    if not exists(item_key(name)) then names[#names + 1] = name; bytes = bytes + size end
  end
  return names, bytes
end

local function obstacle()
  local first = job.idempotency and load(redis.call('GET', job.idempotency) or '')
  if first then
    if first.fingerprint ~= job.fingerprint then return {'idempotency_key_reused'} end
    return {'accepted', reply(first.id)}
  end
  if not args.ending then
    if redis.call('ZCARD', queued_key(job.queue)) >= args.max_jobs then return {'too_many_jobs'} end
    local pinned, more = tonumber(redis.call('GET', PINNED_BYTES) or 0), 0
    for name, size in pairs(args.uploads) do
      if redis.call('HEXISTS', item_key(name), 'pins') == 0 then more = more + size end
    end
    -- An idle service takes any job, or one above the limit could never run.
    if pinned > 0 and pinned + more > args.max_bytes then return {'too_many_bytes'} end
  end
  if not make_room(select(2, missing_uploads()), args.memory_limit) then return {'no_memory'} end
  -- Looked for again: making room may have evicted some.
  local missing = missing_uploads()
  if not args.sent and (missing[1] or not args.ending) then return {'send', missing} end
  if missing[1] and not args.ending then return {'evicted'} end
end

local answer = obstacle()
if answer then
  redis.call('DEL', rq_job_key(job.id))
  return answer
end

job.created_at = now
job.stats_tag = job.tag or ''
if job.tag and redis.call('SISMEMBER', 'iqa:tags', job.tag) == 0 then
  if redis.call('SCARD', 'iqa:tags') < args.max_tags then
    redis.call('SADD', 'iqa:tags', job.tag)
  else
    job.stats_tag = '(other)'
  end
end
if job.idempotency then redis.call('SET', job.idempotency, job.id) end
if not args.ending then
  job.pinned = table.concat(uploads, ' ')
  for _, name in ipairs(uploads) do pin(name) end
end
local flat = {}
for field, value in pairs(job) do flat[#flat + 1] = field; flat[#flat + 1] = value end
redis.call('HSET', job_key(job.id), unpack(flat))
use(job, uploads)
use(job, args.cached)

if args.ending then settle(job, args.ending) else enqueue(job, args.urgent) end
return {'accepted', reply(job.id)}
