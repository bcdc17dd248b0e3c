-- The counters behind /metrics.

local STATISTICS = 'iqa:stats:'

-- Only the series that have a `tag` label are stored with the job's tag.
local function count(job, amounts)
  local plain, tagged = {}, {}
  for field, amount in pairs(amounts) do
    local group = TAGGED_SERIES[string.match(field, '^%S+')] and tagged or plain
    group[field] = amount
  end
  add(STATISTICS, plain)
  add(STATISTICS .. job.stats_tag, tagged)
end

local function count_ending(job, seconds, amounts)
  local bucket = '+Inf'
  for i = #DURATION_BUCKETS, 1, -1 do
    if seconds <= DURATION_BUCKETS[i] then bucket = DURATION_BUCKETS[i] end
  end
  amounts['jobs ' .. job.kind .. ' ' .. job.status] = 1
  amounts['duration_bucket ' .. job.kind .. ' ' .. bucket] = 1
  amounts['duration_sum ' .. job.kind] = seconds
  count(job, amounts)
end
