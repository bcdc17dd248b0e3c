-- Cache what a job has computed, as far as there is room, and note the entries that it has `used`.
-- Jobs that waited for its `subject` go on.
local job = load(args.id)
if args.subject and redis.call('GET', computing_key(args.subject)) == args.id then
  redis.call('DEL', computing_key(args.subject))
end
if not job then
  if args.written then abandon(args.written) end
  return nil
end
wake_followers(job)
for _, name in ipairs(args.used) do use(job, name) end

local bytes = 0
for _, new in pairs(args.entries) do bytes = bytes + ENTRY_BYTES + #new.value end
local has_room = bytes == 0 or make_room_in_redis(bytes, job.owner, true)
if args.written and not has_room then abandon(args.written) end
local has_files = has_room and redeem(args.written)

for name, new in pairs(has_room and args.entries or {}) do
  local entry = ensure_entry(name, job.owner)
  grow(entry, #new.value - #(entry.value or ''), 0)
  entry.value = new.value
  for file, blob in pairs(has_files and new.files or {}) do attach(entry, file, blob) end
  use(job, name)
end

local is_wanted = false
for _, owner in ipairs(redis.call('ZRANGE', turns_key(job.queue), 0, 1)) do
  is_wanted = is_wanted or owner ~= job.owner
end
return {has_files = has_files, others_wait = is_wanted}
