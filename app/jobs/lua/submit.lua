-- Accept a job, or say why not. If uploads are missing, their blobs are reserved and the answer is
-- `send`. The gateway writes them and calls again, naming them as `written`.
-- With `peek`, a job all of whose entries are cached is not accepted yet. The gateway is shown
-- them, and calls again with an `ending` if they answer the job.
local new = args.job
if load(new.id) then return {verdict = 'accepted', job = reply(load(new.id))} end

if args.peek then
  local found = {}
  for _, name in ipairs(args.cached) do found[#found + 1] = contents(name) end
  if #found == #args.cached then return {verdict = 'cached', entries = found} end
end

if not redeem(args.written) then return {verdict = 'too_slow'} end
for blob in words(args.written) do
  attach(ensure_entry(holder_of(blob), new.owner), 'data', blob)
end

local function missing_blobs()
  local blobs
  for name, blob in pairs(args.uploads) do
    local entry = load_entry(name)
    if not (entry and entry['blob:data']) then blobs = appended(blobs, blob) end
  end
  return blobs
end

local function queue_refusal()
  local error = too_large_error(new.queue, new.peak_bytes)
  if error then return {verdict = 'invalid', error = error} end
  if not is_within_share('jobs:' .. new.queue, new.owner, 1, args.max_jobs) then
    return {verdict = 'too_many_jobs'}
  end
  local bytes = 0
  for name, blob in pairs(args.uploads) do
    if not hash(entry_key(name)).pins then bytes = bytes + size_of(blob) end
  end
  if bytes > 0 and not is_within_share('queued_bytes', new.owner, bytes, args.max_bytes) then
    return {verdict = 'too_many_bytes'}
  end
end

local function obstacle()
  local first = new.idempotency and load(redis.call('GET', new.idempotency) or '')
  if first then
    if first.fingerprint ~= new.fingerprint then return {verdict = 'idempotency_key_reused'} end
    return {verdict = 'accepted', job = reply(first)}
  end
  local refusal = not args.ending and queue_refusal()
  if refusal then return refusal end

  if not args.written or missing_blobs() then
    -- So that making room evicts these last.
    for name in pairs(args.uploads) do touch(name, new.cache_ttl) end
    for _, name in ipairs(args.needed) do touch(name, new.cache_ttl) end
    local bytes = JOB_BYTES + #new.request + (args.ending and #args.ending.result or new.result_bytes)
    local lack = lack_of_room(missing_blobs(), bytes, new.owner)
    if lack then return {verdict = lack} end
  end
  for _, name in ipairs(args.needed) do
    if not load_entry(name) then return {verdict = 'gone'} end
  end
  local blobs = missing_blobs()
  if blobs then
    reserve(blobs, args.seconds)
    return {verdict = 'send', blobs = blobs, empty_trash = is_trash_in_the_way}
  end
end

local answer = obstacle()
if answer then
  for blob in words(args.written) do
    touch(holder_of(blob), new.cache_ttl)
    if answer.verdict ~= 'send' then evict_if_unused(holder_of(blob)) end
  end
  return answer
end

local job = hash(job_key(new.id))
for field, value in pairs(new) do job[field] = value end
job.created_at, job.stats_tag = now_text, job.tag or ''
open_account(job, job.owner, JOB_BYTES + #job.request)
if job.tag and redis.call('SISMEMBER', 'iqa:tags', job.tag) == 0 then
  if redis.call('SCARD', 'iqa:tags') < args.max_tags then
    redis.call('SADD', 'iqa:tags', job.tag)
  else
    job.stats_tag = '(other)'
  end
end
if job.idempotency then redis.call('SET', job.idempotency, job.id) end

local inputs = args.needed
for name in pairs(args.uploads) do inputs[#inputs + 1] = name end
for _, name in ipairs(inputs) do
  if not args.ending then
    pin(name, job.owner)
    job.pinned = appended(job.pinned, name)
    local blob = load_entry(name)['blob:data']
    if blob then job.inputs = appended(job.inputs, blob) end
  end
  use(job, name)
end
for _, name in ipairs(args.cached) do use(job, name) end

if args.ending then
  job.result_bytes = nil
  settle(job, args.ending)
else
  job.first = args.cached[1]
  promise(job.result_bytes, 0)
  enqueue(job)
end
return {verdict = 'accepted', job = reply(job)}
