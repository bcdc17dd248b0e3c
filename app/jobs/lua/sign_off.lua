-- A worker is stopping.
redis.call('ZREM', workers_key(args.queue), args.process.name)
redis.call('ZREM', warming_key(args.queue), args.process.name)
redis.call('HDEL', machine_key(args.process.machine), args.process.name)
