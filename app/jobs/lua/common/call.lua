-- Makes a script into a function that takes one JSON object and returns JSON.
local function register(name, script)
  local function call(_, arguments)
    local clock = redis.call('TIME')  -- one clock for all machines
    args, now = cjson.decode(arguments[1]), clock[1] + clock[2] / 1e6
    now_text = clock[1] .. '.' .. string.sub('00000' .. clock[2], -6)
    current, stored, increments, totals, trashed, is_trash_in_the_way = {}, {}, {}, nil, {}, false
    local answer = script()
    flush()
    return cjson.encode(answer)
  end
  -- The service keeps to its own budget, and must be able to end and erase jobs in a full server.
  redis.register_function({function_name = name, callback = call, flags = {'allow-oom'}})
end
