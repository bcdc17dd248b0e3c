-- Cancel a job if it is pending, and erase it with all that no other job has used.
-- Returns the blobs to delete.
local job = load(args.id)
if not job then return {} end
if is_pending(job) then
  withdraw(job)
  count(job, 'jobs ' .. job.kind .. ' cancelled', 1)
end
for _, name in ipairs(remove(job)) do evict_if_unused(name) end
return trashed
