-- The counters behind /metrics.

local STATISTICS, ENDINGS = 'iqa:stats:', 'iqa:endings'

-- Only the series that have a `tag` label are stored with the job's tag.
local function count(job, field, amount)
  local is_tagged = job.stats_tag ~= '' and TAGGED_SERIES[string.match(field, '^%S+')]
  add(is_tagged and STATISTICS .. job.stats_tag or STATISTICS, field, amount)
end

-- A job's end changes dozens of counters, so ends are noted and then counted many at a time.
-- `counts` is JSON.
local function note_ending(job, counts)
  local seconds = math.max(0, now - job.created_at)
  local ending = cjson.encode({kind = job.kind, status = job.status, stats_tag = job.stats_tag})
  redis.call('RPUSH', ENDINGS, '[' .. ending .. ',' .. seconds .. ',' .. (counts or '{}') .. ']')
end

local function count_endings()
  for _, text in ipairs(redis.call('LRANGE', ENDINGS, 0, -1)) do
    local job, seconds, counts = unpack(cjson.decode(text))
    local bucket = '+Inf'
    for i = #DURATION_BUCKETS, 1, -1 do
      if seconds <= DURATION_BUCKETS[i] then bucket = DURATION_BUCKETS[i] end
    end
    count(job, 'jobs ' .. job.kind .. ' ' .. job.status, 1)
    count(job, 'duration_bucket ' .. job.kind .. ' ' .. bucket, 1)
    count(job, 'duration_sum ' .. job.kind, seconds)
    for field, amount in pairs(counts) do count(job, field, amount) end
  end
  redis.call('DEL', ENDINGS)
end
