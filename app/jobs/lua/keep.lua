-- Add a file to an ended job unless it has one of that name, and keep both until they are deleted.
if not exists(job_key(args.id)) then return -1 end
local added = redis.call('HSETNX', files_key(args.id), args.name, args.text)
redis.call('PERSIST', job_key(args.id))
redis.call('PERSIST', files_key(args.id))
return added
