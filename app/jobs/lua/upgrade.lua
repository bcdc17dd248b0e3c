-- Bring one key from format 1 to format 2. A key that is already there is left alone.
-- In format 1, files were fields of their holder, and Redis itself expired keys.
local key = args.key

local function move_to_blobs(holder, source, is_file)
  for index, field in ipairs(redis.call('HKEYS', source)) do
    if is_file(field) then
      local data = redis.call('HGET', source, field)
      local blob = 'redis/' .. holder.name .. '.' .. index .. '.' .. #data
      redis.call('HDEL', source, field)
      redis.call('SET', blob_key(blob), data)
      grow(holder, 0, {}, {[field] = blob})
    end
  end
end

local function seconds_left()
  local milliseconds = redis.call('PTTL', key)
  redis.call('PERSIST', key)
  return milliseconds >= 0 and milliseconds / 1000 or nil
end

local function upgrade_entry(name)
  local format, value, pins = unpack(redis.call('HMGET', key, 'format', 'value', 'pins'))
  if format ~= '1' then return end
  local entry = create(key, name, ENTRY_BYTES + #(value or ''), {owner = args.owner})
  move_to_blobs(entry, key, function(field) return field == 'data' or string.find(field, ':') end)
  local seconds = seconds_left()
  if pins then
    pin(entry, args.owner)
    update(entry, {pins = pins})
  else
    set_state(entry, 'spare', seconds or args.cache_ttl)
  end
end

local function upgrade_job(job)
  if not job or job.format ~= '1' then return end
  local fields = {format = FORMAT, state = 'pinned', taken_at = false, peak_bytes = args.peak_bytes}
  grow(job, JOB_BYTES + #job.request + #(job.result or ''), fields)
  move_to_blobs(job, notes_key(job.id), function(field)
    return not (string.find(field, '^trial:') or string.find(field, '^vote:'))
  end)
  redis.call('PERSIST', notes_key(job.id))
  if job.idempotency then redis.call('PERSIST', job.idempotency) end
  local seconds = seconds_left()
  if seconds then set_state(job, 'ended', seconds) end
  for name in words(job.pinned) do
    local blob = redis.call('HGET', entry_key(name), 'blob:data')
    if blob then update(job, {inputs = appended(job.inputs, blob)}) end
  end
  if job.status == 'queued' then
    charge(job.owner, {['jobs:' .. job.queue] = 1})
    redis.call('LREM', rq_queue_key(job.queue), 1, job.id)
    join_line(job)
  elseif job.status == 'running' then
    redis.call('ZADD', leases_key(job.queue), now, job.id)
  end
end

local function upgrade_list()
  redis.call('PERSIST', key)
  for _, id in ipairs(redis.call('ZRANGE', key, 0, -1)) do
    if redis.call('EXISTS', job_key(id)) == 0 then redis.call('ZREM', key, id) end
  end
end

local function upgrade_statistics()
  for field, value in pairs(read_hash(key)) do
    if not TAGGED_SERIES[string.match(field, '^%S+')] then
      redis.call('HDEL', key, field)
      add(STATISTICS, {[field] = value})
    end
  end
end

local kind, name = string.match(key, '^iqa:(%a+):(.+)$')
if kind == 'item' then upgrade_entry(name) end
if kind == 'job' and not string.find(name, ':') then upgrade_job(load(name)) end
if kind == 'list' then upgrade_list() end
if kind == 'stats' then upgrade_statistics() end
