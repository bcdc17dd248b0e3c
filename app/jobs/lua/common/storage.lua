-- Blobs, and the cache entries and jobs that own them.
--
-- A blob is named PLACE/HOLDER.TOKEN.SIZE. The token is random, so a name is never used twice and
-- deleting a blob cannot race with a new upload of the same bytes. A blob is reserved before it is
-- written, and is attached to its holder afterwards, in the field `blob:FILE`.
--
-- A holder's `memory` (in Redis) and `disk` (in the blob store) are charged to its owner, by its
-- `state`: `pinned` cannot be evicted, `spare` is an unpinned entry, `ended` is an ended job.

local RESERVATIONS, TRASH = 'iqa:reservations', 'iqa:trash'
-- What a holder takes in Redis apart from its texts and blobs.
local ENTRY_BYTES, JOB_BYTES = 700, 1500

local function job_key(id) return 'iqa:job:' .. id end
local function entry_key(name) return 'iqa:item:' .. name end
local function blob_key(blob) return 'iqa:blob:' .. blob end
local function expiry_key(holder) return 'iqa:' .. holder.state .. ':' .. holder.owner end

local function is_in_redis(blob) return string.sub(blob, 1, 6) == 'redis/' end
local function holder_of(blob) return string.match(blob, '/(%x+)%.') end
local function size_of(blob) return tonumber(string.match(blob, '%.(%d+)$', -12)) end

-- The memory and the disk space that a blob takes.
local function weigh(blob)
  local size = size_of(blob)
  if not is_in_redis(blob) then return 0, size end
  -- Redis's allocator has four sizes between one power of two and the next.
  local step = 2 ^ (math.floor(math.log(size + 256) / math.log(2)) - 2)
  return math.ceil((size + 256) / step) * step, 0
end

local function weigh_all(blobs)
  local memory, disk = 0, 0
  for blob in words(blobs) do
    local more_memory, more_disk = weigh(blob)
    memory, disk = memory + more_memory, disk + more_disk
  end
  return memory, disk
end

local function book(holder, memory, disk)
  if memory ~= 0 then charge('memory:' .. holder.state, holder.owner, memory) end
  if disk ~= 0 then charge('disk:' .. holder.state, holder.owner, disk) end
end

local function grow(holder, memory, disk)
  holder.memory, holder.disk = holder.memory + memory, holder.disk + disk
  book(holder, memory, disk)
end

local function open_account(holder, owner, memory)
  holder.owner, holder.state, holder.memory, holder.disk = owner, 'pinned', memory, 0
  book(holder, memory, 0)
end

-- In any state but `pinned`, a holder expires `ttl` seconds from now.
local function set_state(holder, name, state, ttl)
  if holder.state ~= state then
    if holder.state ~= 'pinned' then redis.call('ZREM', expiry_key(holder), name) end
    local memory, disk = tonumber(holder.memory), tonumber(holder.disk)
    book(holder, -memory, -disk)
    holder.state = state
    book(holder, memory, disk)
  end
  if ttl then redis.call('ZADD', expiry_key(holder), now + ttl, name) end
end

-- The blobs that this script has put in the trash, from where a gateway deletes them.
local trashed

local function discard(blob)
  if is_in_redis(blob) then
    redis.call('DEL', blob_key(blob))
  elseif redis.call('SADD', TRASH, blob) == 1 then
    add(USAGE, 'disk:trash', size_of(blob))
    trashed[#trashed + 1] = blob
  end
end

local function attach(holder, file, blob)
  if holder['blob:' .. file] then return discard(blob) end
  holder['blob:' .. file] = blob
  grow(holder, weigh(blob))
end

local function destroy(holder, name, key)
  set_state(holder, name, 'pinned')
  book(holder, -holder.memory, -holder.disk)
  for field, blob in pairs(holder) do
    if string.sub(field, 1, 5) == 'blob:' then discard(blob) end
  end
  delete_hash(key)
end

-- A reservation is the names of its blobs. Until it ends, they count as stored.

local function promise(memory, disk)
  add(USAGE, 'memory:promised', memory)
  add(USAGE, 'disk:promised', disk)
end

local function reserve(blobs, seconds)
  redis.call('ZADD', RESERVATIONS, now + seconds, blobs)
  promise(weigh_all(blobs))
end

local function unreserve(blobs)
  if redis.call('ZREM', RESERVATIONS, blobs) == 0 then return false end
  local memory, disk = weigh_all(blobs)
  promise(-memory, -disk)
  return true
end

local function is_attached(blob)
  for _, key in ipairs({entry_key(holder_of(blob)), job_key(holder_of(blob))}) do
    for _, value in pairs(hash(key)) do
      if value == blob then return true end
    end
  end
  return false
end

local function abandon(blobs)
  unreserve(blobs)
  for blob in words(blobs) do
    if not is_attached(blob) then discard(blob) end
  end
end

-- End the reservation of blobs that have been written. If it has expired they may already have
-- been deleted, so they must not be attached.
local function redeem(blobs)
  if not blobs or unreserve(blobs) then return true end
  abandon(blobs)
  return false
end

-- Cache entries: uploads, and results with their files.

local function load_entry(name)
  local entry = hash(entry_key(name))
  return entry.owner and entry or nil
end

local function ensure_entry(name, owner)
  local key = entry_key(name)
  if not hash(key).owner then
    if next(hash(key)) then delete_hash(key) end
    local entry = hash(key)
    entry.format, entry.born = FORMAT, now_text
    open_account(entry, owner, ENTRY_BYTES)
  end
  return hash(key)
end

-- A computed entry's value and the names of its files.
local function contents(name)
  local entry, files = load_entry(name), {}
  if not (entry and entry.value) then return nil end
  for field in pairs(entry) do
    if string.sub(field, 1, 5) == 'blob:' then files[#files + 1] = string.sub(field, 6) end
  end
  return {value = entry.value, files = files}
end

local function evict(name) destroy(load_entry(name), name, entry_key(name)) end

local function touch(name, ttl)
  local entry = load_entry(name)
  if entry and not entry.pins then set_state(entry, name, 'spare', ttl) end
end

local function evict_if_unused(name)
  local entry = load_entry(name)
  if entry and not entry.pins and tonumber(entry.users or 0) <= 0 then evict(name) end
end

local function pin(name, owner)
  local entry = load_entry(name)
  if not entry.pins then
    set_state(entry, name, 'pinned')
    entry.pinner, entry.queued = owner, entry['blob:data'] and size_of(entry['blob:data']) or 0
    charge('queued_bytes', owner, entry.queued)
  end
  entry.pins = (entry.pins or 0) + 1
end

local function unpin(name, ttl)
  local entry = load_entry(name)
  if not (entry and entry.pins) then return end
  entry.pins = entry.pins - 1
  if entry.pins == 0 then
    charge('queued_bytes', entry.pinner, -entry.queued)
    entry.pins, entry.pinner, entry.queued = nil, nil, nil
    touch(name, ttl)
  end
end

-- An entry counts its users, so that deleting a job erases what no other job has used. A job
-- notes when each entry was made: one that was evicted and made again has not counted this job.
local function mark_of(name, entry) return entry.born and name .. '@' .. entry.born or name end

local function use(job, name)
  local entry = load_entry(name)
  if not entry then return end
  if not string.find(job.items or '', mark_of(name, entry), 1, true) then
    job.items = appended(job.items, mark_of(name, entry))
    entry.users = (entry.users or 0) + 1
  end
  touch(name, job.cache_ttl)
end

-- Returns the names of the entries that the job was counted in.
local function stop_using(job)
  local names = {}
  for mark in words(job.items) do
    local name = string.match(mark, '^%x+')
    local entry = load_entry(name)
    if entry and mark_of(name, entry) == mark then
      entry.users = (entry.users or 0) - 1
      names[#names + 1] = name
    end
  end
  return names
end
