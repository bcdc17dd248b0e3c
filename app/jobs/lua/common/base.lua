-- The files in this folder are shared by all scripts. docs/architecture.md lists the keys.

-- Of the call that is running. `now_text` keeps the microseconds, which Lua would round off.
local args, now, now_text

local USAGE = 'iqa:usage'

-- A plain search is several times as fast as a pattern.
local function words(text)
  local start = 1
  return function()
    if start > #(text or '') then return nil end
    local stop = string.find(text, ' ', start, true) or #text + 1
    local word = string.sub(text, start, stop - 1)
    start = stop + 1
    return word
  end
end

local function appended(text, word) return text and text .. ' ' .. word or word end

local function read_hash(key)
  local flat, fields = redis.call('HGETALL', key), {}
  for i = 1, #flat, 2 do fields[flat[i]] = flat[i + 1] end
  return fields
end

-- A script reads each hash once and changes it as a table. `flush` writes the differences back,
-- and adds up the counters, in a few commands. That keeps a job cheap for Redis.

local current, stored, increments

local function hash(key)
  if not current[key] then
    local flat, fields, before = redis.call('HGETALL', key), {}, {}
    for i = 1, #flat, 2 do
      local field, value = flat[i], flat[i + 1]
      fields[field], before[field] = value, value
    end
    current[key], stored[key] = fields, before
  end
  return current[key]
end

local function delete_hash(key)
  redis.call('DEL', key)
  current[key], stored[key] = {}, {}
end

local function add(key, field, amount)
  if amount == 0 then return end
  local amounts = increments[key]
  if not amounts then amounts = {}; increments[key] = amounts end
  amounts[field] = (amounts[field] or 0) + amount
end

local function write_back(key, fields, before)
  local changed, removed = {}, {}
  for field, value in pairs(fields) do
    -- As text, because some versions of Redis would store a round number as 1e+08.
    if value ~= before[field] then changed[#changed + 1] = field; changed[#changed + 1] = value .. '' end
  end
  for field in pairs(before) do
    if fields[field] == nil then removed[#removed + 1] = field end
  end
  if changed[1] then redis.call('HSET', key, unpack(changed)) end
  if removed[1] then redis.call('HDEL', key, unpack(removed)) end
end

local function add_up(key, amounts)
  local fields, sums = {}, {}
  for field, amount in pairs(amounts) do
    if amount ~= 0 then fields[#fields + 1] = field end
  end
  if not fields[1] then return end
  for i, value in ipairs(redis.call('HMGET', key, unpack(fields))) do
    sums[2 * i - 1], sums[2 * i] = fields[i], ((value or 0) + amounts[fields[i]]) .. ''
  end
  redis.call('HSET', key, unpack(sums))
end

local function flush()
  for key, fields in pairs(current) do write_back(key, fields, stored[key]) end
  for key, amounts in pairs(increments) do add_up(key, amounts) end
end

-- Usage counters. Each has a total under its name, and each owner's part under "name owner".

local function charge(name, owner, amount)
  if amount == 0 then return end
  add(USAGE, name, amount)
  add(USAGE, name .. ' ' .. owner, amount)
end

-- The totals that limits apply to. A script reads them all at once.
local TOTALS = {
  'jobs:scoring', 'jobs:evaluation', 'queued_bytes', 'memory:promised',
  'disk:pinned', 'disk:spare', 'disk:ended', 'disk:promised', 'disk:trash',
}
local totals

-- The sum of some totals, with this script's changes.
local function usage(...)
  if not totals then
    totals = {}
    for i, value in ipairs(redis.call('HMGET', USAGE, unpack(TOTALS))) do totals[TOTALS[i]] = value or 0 end
  end
  local pending, sum = increments[USAGE] or {}, 0
  for _, name in ipairs({...}) do sum = sum + totals[name] + (pending[name] or 0) end
  return sum
end

-- By owner, the counters that are not zero.
local function usage_by_owner()
  local counters, owners = read_hash(USAGE), {}
  for field, amount in pairs(increments[USAGE] or {}) do
    counters[field] = (counters[field] or 0) + amount
  end
  for field, value in pairs(counters) do
    local name, owner = string.match(field, '^(%S+) (.+)$')
    if name and tonumber(value) > 0 then
      owners[owner] = owners[owner] or {}
      owners[owner][name] = tonumber(value)
    end
  end
  return owners
end

-- Whether an owner may add to a counter. Once the limit is reached, an owner may still fill its
-- equal share of it, and one that has nothing may add anything.
local function is_within_share(name, owner, amount, limit)
  if usage(name) + amount <= limit then return true end
  local owners, sharing = usage_by_owner(), 0
  for _, counters in pairs(owners) do
    if counters[name] then sharing = sharing + 1 end
  end
  local own = owners[owner] and owners[owner][name]
  return not own or own + amount <= limit / sharing
end
