-- Store a fitted calibration. Fits end in any order, so the request that came last must win.
local job = load(args.id)
local changed = redis.call('ZSCORE', 'iqa:calibrations:changed', args.name)
if not job or tonumber(job.created_at) < tonumber(changed or 0) then return 0 end
redis.call('HSET', 'iqa:calibrations', args.name, args.text)
redis.call('ZADD', 'iqa:calibrations:changed', job.created_at, args.name)
return 1
