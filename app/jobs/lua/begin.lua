-- A job means to compute what a cache entry lacks. Returns what the entry has, or null while
-- another job is computing it.
return begin(args.name, {id = args.id, queue = args.queue}) and (contents(args.name) or {}) or nil
