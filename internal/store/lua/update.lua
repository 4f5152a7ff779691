-- update carries out line.Line.Apply. A seat is a hash field, named by its call:
--   1 <communication> <revision> <until> <changed> <waiting><answered> <GRUU>
-- "seat" is the new value from the revision on, or empty to leave.
local function update(line, call, seat)
  if seat == '' then
    redis.call('HDEL', line, call)
    return
  end
  local head, held = string.match(redis.call('HGET', line, call) or '', '^(1 %x+ )(%d+)')
  local revision, expires = string.match(seat, '^(%d+) (%d+)')
  if head and tonumber(held) < tonumber(revision) then
    redis.call('HSET', line, call, head .. seat)
    redis.call('PEXPIREAT', line, expires, 'GT')
  end
end
