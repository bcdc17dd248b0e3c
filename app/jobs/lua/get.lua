return reply(args.id)
