-- A worker has popped an id from RQ's queue. Give it the job whose turn it is, under a lease,
-- provided that its machine has the memory.
local queue = args.queue
-- How far down each line to look for a job that fits.
local DEPTH = 20
-- Longer than a machine's figures can be wrong after one of its workers was killed.
local UNFIT_SECONDS = 4

local function fail_if_too_large(job)
  local error = too_large_error(queue, tonumber(job.peak_bytes))
  job.unfit_since = error and (job.unfit_since or now_text)
  if error and now - job.unfit_since > UNFIT_SECONDS then settle(job, {error = error}) end
end

local function next_job()
  local at_once, ever
  for _, owner in ipairs(redis.call('ZRANGE', turns_key(queue), 0, -1)) do
    for _, id in ipairs(redis.call('ZRANGE', line_key(queue, owner), 0, DEPTH - 1)) do
      local job = load(id)
      if not job then
        leave_line({id = id, queue = queue, owner = owner})
      elseif tonumber(job.peak_bytes) <= SMALL_JOB_BYTES then
        return job
      else
        if not ever then
          report(args.process, 0)
          at_once, ever = room_on(args.process.machine)
        end
        if tonumber(job.peak_bytes) <= at_once then
          report(args.process, job.peak_bytes - SMALL_JOB_BYTES)
          return job
        elseif tonumber(job.peak_bytes) <= ever then
          -- It waits for memory. Only small jobs may pass it, or it might wait for ever.
          at_once = 0
        else
          fail_if_too_large(job)
        end
      end
    end
  end
end

local job, begun = next_job()
if job then
  set_status(job, 'running')
  redis.call('ZADD', leases_key(queue), now + args.lease, job.id)
  job.claims = (job.claims or 0) + 1
  if not job.paused then job.attempts, job.started_at = (job.attempts or 0) + 1, now_text end
  job.progress = job.checkpoint and job.progress or 0
  job.paused, job.unfit_since = nil, nil
  -- This saves the usual job, which finds nothing in the cache, a call.
  if job.first and not job.checkpoint and not contents(job.first) and begin(job.first, job) then
    begun = job.first
  end
end

-- If the popped id stands for a job that still waits, it goes back.
if redis.call('LREM', rq_taken_key(queue), 1, args.popped) == 1 then
  local popped = load(args.popped)
  if popped and popped.status == 'queued' and not popped.behind then
    redis.call('LPUSH', rq_queue_key(queue), args.popped)
  end
end
return {job = job, begun = begun, is_blocked = not job and redis.call('EXISTS', turns_key(queue)) == 1}
