-- Swaps a call's record, which starts with its 8-byte version, and its deadline.
-- Returns 1, or the record that is there instead ('' for none).
local key, deadlines, third = KEYS[1], KEYS[2], KEYS[3]
local call, expected, record, expires, due, seat, owed = unpack(ARGV)

local held = redis.call('GETRANGE', key, '0', '7')
if held ~= expected then
  if held ~= '' and held == string.sub(record, 1, 8) then
    return 1
  end
  return redis.call('GET', key) or ''
end

if record == '' then
  redis.call('DEL', key)
else
  redis.call('SET', key, record, 'PXAT', expires)
end
if due == '0' then
  redis.call('ZREM', deadlines, call)
else
  redis.call('ZADD', deadlines, due, call)
end

-- The third key is the user's line or, where that is in another hash slot, the
-- updates that are owed to lines.
if owed then
  redis.call('HSET', third, owed, seat)
elseif third then
  update(third, call, seat)
end
return 1
