-- Shared by every script. docs/architecture.md lists the keys.

local args = cjson.decode(ARGV[1])
local clock = redis.call('TIME')  -- one clock for all machines
local now = clock[1] + clock[2] / 1e6

local SPARE = 'iqa:spare'
local PINNED_BYTES = 'iqa:pinned_bytes'
local CALLBACKS = 'iqa:callbacks'

local function job_key(id) return 'iqa:job:' .. id end
local function files_key(id) return 'iqa:job:' .. id .. ':files' end
local function item_key(name) return 'iqa:item:' .. name end
local function queued_key(queue) return 'iqa:queued:' .. queue end
local function leases_key(queue) return 'iqa:leases:' .. queue end
local function workers_key(queue) return 'iqa:workers:' .. queue end
local function rq_job_key(id) return 'rq:job:' .. id end
local function rq_queue_key(queue) return 'rq:queue:iqa-' .. queue end
local function rq_taken_key(queue) return rq_queue_key(queue) .. ':intermediate' end

local function list_key(kind, owner, status, tag)
  return 'iqa:list:' .. kind .. ':' .. owner .. ':' .. status .. (tag and ':' .. tag or '')
end

local function exists(key) return redis.call('EXISTS', key) == 1 end
local function words(text) return string.gmatch(text or '', '%S+') end

-- Items: uploads and cache entries. An unended job pins its uploads; all else is spare.

local function shelve(name, ttl)
  local key = item_key(name)
  if exists(key) and redis.call('HEXISTS', key, 'pins') == 0 then
    redis.call('EXPIRE', key, ttl)
    redis.call('ZADD', SPARE, now + ttl, name)
  end
end

local function pin(name)
  local key = item_key(name)
  if redis.call('HINCRBY', key, 'pins', 1) == 1 then
    redis.call('PERSIST', key)
    redis.call('ZREM', SPARE, name)
    redis.call('INCRBY', PINNED_BYTES, redis.call('HSTRLEN', key, 'data'))
  end
end

local function unpin(name, ttl)
  local key = item_key(name)
  if exists(key) and redis.call('HINCRBY', key, 'pins', -1) <= 0 then
    redis.call('HDEL', key, 'pins')
    redis.call('DECRBY', PINNED_BYTES, redis.call('HSTRLEN', key, 'data'))
    shelve(name, ttl)
  end
end

local function drop_if_unused(name)
  if tonumber(redis.call('HGET', item_key(name), 'users') or 0) <= 0 then
    redis.call('DEL', item_key(name))
    redis.call('ZREM', SPARE, name)
  end
end

-- Users are counted so that deleting a job erases what no other job has drawn on.
local function use(job, names)
  local used, list = {}, {}
  for name in words(job.items) do used[name] = true; list[#list + 1] = name end
  for _, name in ipairs(names) do
    if not used[name] and exists(item_key(name)) then
      used[name] = true; list[#list + 1] = name
      redis.call('HINCRBY', item_key(name), 'users', 1)
    end
    shelve(name, job.cache_ttl)
  end
  job.items = table.concat(list, ' ')
  redis.call('HSET', job_key(job.id), 'items', job.items)
end

-- Evict the least recently used spare items until `bytes` more fit. False if they cannot.
local function make_room(bytes, limit)
  redis.call('ZREMRANGEBYSCORE', SPARE, 0, now)
  while true do
    local info = redis.call('INFO', 'memory')
    local maxmemory = tonumber(string.match(info, '\nmaxmemory:(%d+)') or 0)
    if maxmemory > 0 then limit = math.min(limit, 0.9 * maxmemory) end
    if bytes > limit then return false end
    if tonumber(string.match(info, 'used_memory:(%d+)')) + bytes <= limit then return true end
    local oldest = redis.call('ZPOPMIN', SPARE)[1]
    if not oldest then return false end
    redis.call('DEL', item_key(oldest))
  end
end

-- Jobs

local function load(id)
  local flat, job = redis.call('HGETALL', job_key(id)), {}
  for i = 1, #flat, 2 do job[flat[i]] = flat[i + 1] end
  return job.id and job or nil
end

local function reply(id) return redis.call('HGETALL', job_key(id)) end
local function is_active(job) return job.status == 'queued' or job.status == 'running' end

local function lists(job)
  local all = list_key(job.kind, job.owner, job.status)
  return {all, job.tag and list_key(job.kind, job.owner, job.status, job.tag)}
end

local function unlist(job)
  if not job.status then return end
  for _, key in ipairs(lists(job)) do redis.call('ZREM', key, job.id) end
  redis.call('ZREM', queued_key(job.queue), job.id)
  redis.call('ZREM', leases_key(job.queue), job.id)
end

local function set_status(job, status)
  unlist(job)
  job.status = status
  redis.call('HSET', job_key(job.id), 'status', status)
  for _, key in ipairs(lists(job)) do redis.call('ZADD', key, job.created_at, job.id) end
end

local function enqueue(job, at_front)
  set_status(job, 'queued')
  redis.call('ZADD', queued_key(job.queue), job.created_at, job.id)
  redis.call(at_front and 'LPUSH' or 'RPUSH', rq_queue_key(job.queue), job.id)
end

-- Take an unended job out of its queue and let go of its uploads.
local function withdraw(job)
  if job.status == 'queued' then redis.call('LREM', rq_queue_key(job.queue), 1, job.id) end
  redis.call('DEL', rq_job_key(job.id))
  for name in words(job.pinned) do unpin(name, job.cache_ttl) end
  redis.call('HDEL', job_key(job.id), 'pinned', 'taken_at')
  redis.call('PUBLISH', 'iqa:ended', job.id)
end

-- Statistics: one hash for each tag, whose fields are a series and its labels.

local function count(job, field, amount)
  redis.call('HINCRBYFLOAT', 'iqa:stats:' .. job.stats_tag, field, amount)
end

local function count_ending(job)
  local seconds, bucket = math.max(0, now - job.created_at), '+Inf'
  for i = #DURATION_BUCKETS, 1, -1 do
    if seconds <= DURATION_BUCKETS[i] then bucket = DURATION_BUCKETS[i] end
  end
  count(job, 'jobs ' .. job.kind .. ' ' .. job.status, 1)
  count(job, 'duration_bucket ' .. job.kind .. ' ' .. bucket, 1)
  count(job, 'duration_sum ' .. job.kind, seconds)
end

-- End a job with {result, counts} or with {error}. From here on it has a lifetime.
local function settle(job, ending)
  local key = job_key(job.id)
  withdraw(job)
  set_status(job, ending.error and 'failed' or 'finished')
  redis.call('HSET', key, 'finished_at', now)
  if ending.error then
    redis.call('HSET', key, 'error', cjson.encode(ending.error))
    count(job, 'failures ' .. job.kind .. ' ' .. ending.error.code, 1)
  else
    redis.call('HSET', key, 'result', ending.result, 'progress', 1)
    for field, amount in pairs(ending.counts) do count(job, field, amount) end
  end
  count_ending(job)
  if job.callback_url then redis.call('ZADD', CALLBACKS, now, job.id) end

  local listed = lists(job)
  for _, expiring in pairs({key, files_key(job.id), job.idempotency, listed[2]}) do
    redis.call('EXPIRE', expiring, job.job_ttl)
  end
  -- Each ending clears a few expired jobs from the lists, so they cannot outgrow the jobs.
  for _, list in ipairs(listed) do
    for _, id in ipairs(redis.call('ZRANGE', list, 0, 3)) do
      if not exists(job_key(id)) then redis.call('ZREM', list, id) end
    end
  end
end

-- An attempt came to nothing: queue the job again, unless it has had its share of such attempts.
local function retry(job, cause, tally, limit, error)
  if redis.call('HINCRBY', job_key(job.id), tally, 1) >= limit then
    settle(job, {error = error})
  else
    count(job, 'retries ' .. cause, 1)
    enqueue(job, true)
  end
end

