-- End a job, with the files that were `written` for it. Any attempt may, even one that lost its
-- lease: they all compute the same result. False if the files' reservation has expired.
local job = load(args.id)
if not (job and is_pending(job)) then
  abandon(args.written)
  return true
end
if not redeem(args.written) then return false end
settle(job, args.ending, args.files)
return true
