-- End a job, with the files that were `written` for it. Any attempt may, even one that lost its
-- lease: they all compute the same result. False if the files' reservation has expired.
local job = load(args.id)
if not (job and is_pending(job)) then
  if args.written then abandon(args.written) end
  return true
end
if not redeem(args.written) then return false end
for file, blob in pairs(args.files or {}) do attach(job, file, blob) end
settle(job, args.ending)
return true
