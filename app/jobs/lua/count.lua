-- Release 2.0 noted the ends of jobs and counted them later. Count those that it has left.
for _, text in ipairs(redis.call('LRANGE', 'iqa:endings', 0, -1)) do
  count_ending(unpack(cjson.decode(text)))
end
redis.call('DEL', 'iqa:endings')
