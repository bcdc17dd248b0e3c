-- The counters behind /metrics.

local STATISTICS = 'iqa:stats:'
-- These series also keep the time of their last count, as "latest CODE".
local ERROR_SERIES = {refusals = true, candidate_errors = true}

-- The tag to count under. The first tags get series of their own, and later ones share one.
local function stats_tag(tag)
  if not tag or redis.call('SISMEMBER', 'iqa:tags', tag) == 1 then return tag or '' end
  if redis.call('SCARD', 'iqa:tags') >= args.max_tags then return '(other)' end
  redis.call('SADD', 'iqa:tags', tag)
  return tag
end

-- Only the series that have a `tag` label are stored with the job's tag.
local function count(job, amounts)
  local plain, tagged = {}, {}
  for field, amount in pairs(amounts) do
    local series, labels = string.match(field, '^(%S+)(.*)')
    local group = TAGGED_SERIES[series] and tagged or plain
    group[field] = amount
    if ERROR_SERIES[series] then redis.call('HSET', STATISTICS .. job.stats_tag, 'latest' .. labels, now_text) end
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
