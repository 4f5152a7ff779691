-- Runs a batch of operations and returns a reply for each. Starting a script
-- costs as much as an operation, and all the deadlines go into one command.
--
-- Each operation is a letter in ARGV[1], and takes its keys and arguments from
-- the next ones. If there are commits, the last key is their deadline set.
local LOAD, SEATS, SWAP, ADMIT, UPDATE, COMMIT_AND_UPDATE, COMMIT_AND_OWE = string.byte('lLsauUO', 1, 7)
local keys, args, k, a = KEYS, ARGV, 1, 2
local replies, deadlines, done = {}, {}, {}

-- swap replaces a record, which starts with its 8-byte version. If that is not
-- for this run to do, it returns the reply: 1 if an earlier run did it, or else
-- the record that is there ('' for none).
local function swap(key, expected, record, ...)
  local held = command('GETRANGE', key, '0', '7')
  if held ~= expected then
    return held ~= '' and held == string.sub(record, 1, 8) and 1 or command('GET', key) or ''
  end
  if record == '' then
    command('DEL', key)
  else
    command('SET', key, record, ...)
  end
end

-- commit swaps a call's record, and with it the deadline.
local function commit(key, call, expected, record, expires, due)
  local refusal = swap(key, expected, record, 'PXAT', expires)
  if refusal then
    return refusal
  elseif due == '0' then
    done[#done + 1] = call
  else
    deadlines[#deadlines + 1], deadlines[#deadlines + 2] = due, call
  end
end

for i = 1, #args[1] do
  local op, key, call, reply = string.byte(args[1], i), keys[k], args[a], nil
  k = k + 1
  if op == LOAD then
    reply = command('GET', key) or ''
  elseif op == SEATS then
    reply = command('HGETALL', key)
  elseif op == SWAP then
    reply, a = swap(key, args[a], args[a + 1]), a + 2
  elseif op == ADMIT then
    reply, k, a = admit(key, keys[k], unpack(args, a, a + 5)), k + 1, a + 6
  elseif op == UPDATE then
    update(key, call, args[a + 1])
    a = a + 2
  else
    reply, a = commit(key, unpack(args, a, a + 4)), a + 5
    if op == COMMIT_AND_UPDATE then
      if not reply then
        update(keys[k], call, args[a])
      end
      k, a = k + 1, a + 1
    elseif op == COMMIT_AND_OWE then
      if not reply then
        command('HSET', keys[k], args[a], args[a + 1])
      end
      k, a = k + 1, a + 2
    end
  end
  replies[i] = reply or 1
end

if #deadlines > 0 then
  command('ZADD', keys[#keys], unpack(deadlines))
end
if #done > 0 then
  command('ZREM', keys[#keys], unpack(done))
end
return replies
