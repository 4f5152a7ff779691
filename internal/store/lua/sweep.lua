#!lua
-- Returns the overdue calls of a deadline set, and puts their deadlines off to
-- now, so that other pods leave them be for a while. The first line makes a
-- replica or a full server refuse it, so that it also tests for a usable store.
local deadlines, now, before, limit = KEYS[1], ARGV[1], ARGV[2], ARGV[3]
local overdue = redis.call('ZRANGEBYSCORE', deadlines, '-inf', before, 'LIMIT', '0', limit)
for _, call in ipairs(overdue) do
  redis.call('ZADD', deadlines, now, call)
end
return overdue
