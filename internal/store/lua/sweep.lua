-- Returns the overdue calls in the deadline sets that are the keys, and puts
-- their deadlines off to now, so that other pods leave them be for a while.
local now, before, limit = ARGV[1], ARGV[2], tonumber(ARGV[3])
local overdue = {}
for _, deadlines in ipairs(KEYS) do
  if #overdue == limit then
    break
  end
  for _, call in ipairs(redis.call('ZRANGEBYSCORE', deadlines, '-inf', before, 'LIMIT', '0', limit - #overdue)) do
    redis.call('ZADD', deadlines, now, call)
    overdue[#overdue + 1] = call
  end
end
return overdue
