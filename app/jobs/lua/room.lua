return make_room(args.bytes, args.memory_limit) and 1 or 0
