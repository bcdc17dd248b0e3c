-- Note that a job has used a cache entry, and store the `value` and the `files` that it has
-- computed for it as far as there is room. Jobs that waited for the entry go on. If all was stored,
-- an `ending` ends the job.
local job, name = load(args.id), args.name
if redis.call('GET', computing_key(name)) == args.id then redis.call('DEL', computing_key(name)) end
if not job then return abandon(args.written) end
wake_followers(job)

-- The room that was set aside for the job is used first.
local function find_room(bytes)
  if bytes > tonumber(job.result_bytes or 0) then return make_room_in_redis(bytes, job.owner, true) end
  update(job, {result_bytes = job.result_bytes - bytes})
  promise(-bytes, 0)
  return true
end

local has_files = not args.value
if args.value and find_room(ENTRY_BYTES + #args.value) then
  has_files = redeem(args.written)
  use(job, put_entry(name, job.owner, has_files and args.files or {}, args.value))
else
  abandon(args.written)
  use(job, load_entry(name))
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
