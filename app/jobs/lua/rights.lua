-- Which of these calls the Redis user may not make.
local refused = {}
for _, call in ipairs(args.calls) do
  if not redis.acl_check_cmd(unpack(call)) then refused[#refused + 1] = call[1] .. ' ' .. (call[2] or '') end
end
return refused
