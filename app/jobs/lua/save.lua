-- Note that a job has used a cache entry, and store what it has `computed` for it as far as there
-- is room. Jobs that waited for the entry go on. If all was stored, an `ending` ends the job.
local job, name, new = load(args.id), args.name, args.computed
if redis.call('GET', computing_key(name)) == args.id then redis.call('DEL', computing_key(name)) end
if not job then
  if args.written then abandon(args.written) end
  return nil
end
wake_followers(job)
use(job, name)

-- The room that was set aside for the job is used first.
local function find_room(bytes)
  if bytes > tonumber(job.result_bytes or 0) then return make_room_in_redis(bytes, job.owner, true) end
  job.result_bytes = job.result_bytes - bytes
  promise(-bytes, 0)
  return true
end

local has_room = not new or find_room(ENTRY_BYTES + #new.value)
if args.written and not has_room then abandon(args.written) end
local has_files = has_room and redeem(args.written)

if new and has_room then
  local entry = ensure_entry(name, job.owner)
  grow(entry, #new.value - #(entry.value or ''), 0)
  entry.value = new.value
  for file, blob in pairs(has_files and new.files or {}) do attach(entry, file, blob) end
  use(job, name)
end

if args.ending and has_files then
  if is_pending(job) then settle(job, args.ending) end
  return {has_files = true, has_ended = true}
end
local others_wait = false
for _, owner in ipairs(redis.call('ZRANGE', turns_key(job.queue), 0, 1)) do
  others_wait = others_wait or owner ~= job.owner
end
return {has_files = has_files, others_wait = others_wait}
