-- Cancel a job if it has not ended, and erase it with all that only it has drawn on.
local job = load(args.id)
if not job then return 0 end
if is_active(job) then
  withdraw(job)
  count(job, 'jobs ' .. job.kind .. ' cancelled', 1)
end
unlist(job)
for name in words(job.items) do
  if exists(item_key(name)) then redis.call('HINCRBY', item_key(name), 'users', -1) end
  if redis.call('HEXISTS', item_key(name), 'pins') == 0 then drop_if_unused(name) end
end
redis.call('ZREM', CALLBACKS, job.id)
redis.call('DEL', job_key(job.id), files_key(job.id))
if job.idempotency then redis.call('DEL', job.idempotency) end
return 1
