-- A field was just written to an item. If the item was evicted before that, take the field back.
if redis.call('HEXISTS', item_key(args.name), 'format') == 0 then
  redis.call('DEL', item_key(args.name))
end
