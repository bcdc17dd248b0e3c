-- Begin a sweep for orphans if one is due. It may take only blobs from before the previous sweep.
-- Data that was restored from a copy knows all of those, however old the copy is.
if not redis.call('SET', 'iqa:searched', 1, 'NX', 'EX', args.seconds) then return nil end
redis.call('HSET', SERVICE, 'swept_at', now_text)
return {sweep = now_text, before = tonumber(service.swept_at)}
