-- End a job. Any attempt may, even one that lost its lease: they all compute the same result.
local job = load(args.id)
if not job then
  redis.call('DEL', files_key(args.id))
elseif is_active(job) then
  settle(job, args.ending)
end
