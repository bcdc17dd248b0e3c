-- Count a submission that was refused.
count({stats_tag = stats_tag(args.tag)}, {['refusals ' .. args.code] = 1})
