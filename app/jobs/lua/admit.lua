-- Before any bytes are sent: is there room for this job, and which uploads are not here yet?
for name in pairs(args.uploads) do shelve(name, args.cache_ttl) end
local _, bytes = missing_uploads()
return obstacle(bytes) or {'send', (missing_uploads())}
