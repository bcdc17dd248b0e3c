-- Bring one key from format 1 to format 2. A key that is already there is left alone.
-- In format 1, files were fields of their holder, and Redis itself expired keys.
local key = args.key

local function move_to_blobs(holder, name, source, is_file)
  for index, field in ipairs(redis.call('HKEYS', source)) do
    if is_file(field) then
      local data = redis.call('HGET', source, field)
      local blob = 'redis/' .. name .. '.' .. index .. '.' .. #data
      redis.call('HDEL', source, field)
      redis.call('SET', blob_key(blob), data)
      attach(holder, field, blob)
    end
  end
end

-- Reads only the named fields, so that the files are not copied through Lua twice.
local function load_part(fields)
  current[key], stored[key] = {}, {}
  for i, value in ipairs(redis.call('HMGET', key, unpack(fields))) do
    current[key][fields[i]], stored[key][fields[i]] = value or nil, value or nil
  end
  return current[key]
end

local function seconds_left()
  local milliseconds = redis.call('PTTL', key)
  redis.call('PERSIST', key)
  return milliseconds >= 0 and milliseconds / 1000 or nil
end

local function upgrade_entry(name)
  local entry = load_part({'format', 'value', 'pins'})
  if entry.format ~= '1' then return end
  entry.format = FORMAT
  open_account(entry, args.owner, ENTRY_BYTES + #(entry.value or ''))
  move_to_blobs(entry, name, key, function(field) return field == 'data' or string.find(field, ':') end)
  local pins, seconds = entry.pins, seconds_left()
  entry.pins = nil
  if pins then
    pin(name, args.owner)
    entry.pins = pins
  else
    set_state(entry, name, 'spare', seconds or args.cache_ttl)
  end
end

local function upgrade_job(job)
  if not job or job.format ~= '1' then return end
  job.format, job.taken_at, job.peak_bytes = FORMAT, nil, args.peak_bytes
  open_account(job, job.owner, JOB_BYTES + #job.request + #(job.result or ''))
  move_to_blobs(job, job.id, notes_key(job.id), function(field)
    return not (string.find(field, '^trial:') or string.find(field, '^vote:'))
  end)
  redis.call('PERSIST', notes_key(job.id))
  if job.idempotency then redis.call('PERSIST', job.idempotency) end
  local seconds = seconds_left()
  if seconds then set_state(job, job.id, 'ended', seconds) end
  for name in words(job.pinned) do
    local blob = redis.call('HGET', entry_key(name), 'blob:data')
    if blob then job.inputs = appended(job.inputs, blob) end
  end
  if job.status == 'queued' then
    charge('jobs:' .. job.queue, job.owner, 1)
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
      add(STATISTICS, field, value)
    end
  end
end

local kind, name = string.match(key, '^iqa:(%a+):(.+)$')
if kind == 'item' then upgrade_entry(name) end
if kind == 'job' and not string.find(name, ':') then upgrade_job(load(name)) end
if kind == 'list' then upgrade_list() end
if kind == 'stats' then upgrade_statistics() end
