-- Delete a calibration, and note when, so that a fit under way does not bring it back.
local WEEK = 7 * 24 * 3600
if redis.call('HDEL', 'iqa:calibrations', args.name) == 0 then return 0 end
redis.call('ZREMRANGEBYSCORE', 'iqa:calibrations:changed', 0, now - WEEK)
redis.call('ZADD', 'iqa:calibrations:changed', now, args.name)
return 1
