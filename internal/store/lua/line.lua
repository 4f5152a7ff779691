-- A user's line is a hash with a seat for each call:
--   1 <communication> <revision> <until> <changed> <waiting><answered> <GRUU>

local command = redis.call
local UNCONDITIONAL, INCOMING = 0, 1
local OFFER, WAIT, BUSY = '0', '1', '2'

-- admit carries out line.Line.Admit, with waiting.Judge. It returns the verdict
-- as a digit, followed by the GRUU of the active call.
local function admit(line, call, communication, now, expires, gruu, rules)
  local arrival, active, waitingAt, maxWaiting, maxCalls, maxSeats = string.byte(rules, 1, 6)

  local seats, calls, waiting, waits = 0, 0, 0, {}
  local own, ownWaits, bestRank, bestGRUU = nil, false, '', ''
  local fields = command('HGETALL', line)
  for i = 1, #fields, 2 do
    local whose, ends, changed, isWaiting, answered, contact =
      string.match(fields[i + 1], '^1 (%x+) %d+ (%d+) (%d+) (%d)(%d) (%S*)')
    if not whose then
      -- A format from a later release is left alone.
    elseif tonumber(ends) <= tonumber(now) then
      command('HDEL', line, fields[i])
    else
      seats = seats + 1
      if fields[i] == call then
        own, ownWaits = fields[i + 1], isWaiting == '1'
      elseif whose ~= communication then
        if waits[whose] == nil then
          calls, waits[whose] = calls + 1, false
        end
        if isWaiting == '1' and not waits[whose] then
          waiting, waits[whose] = waiting + 1, true
        end
        if contact ~= '' and answered .. changed .. contact > bestRank then
          bestRank, bestGRUU = answered .. changed .. contact, contact
        end
      end
    end
  end

  local verdict
  if arrival == UNCONDITIONAL then
    verdict = OFFER
  elseif ownWaits then
    return WAIT .. bestGRUU
  elseif own and arrival == INCOMING then
    verdict = OFFER
  elseif calls >= maxCalls then
    return BUSY
  elseif arrival == INCOMING and calls < waitingAt then
    verdict = OFFER
  elseif active == 0 or waiting >= maxWaiting then
    return BUSY
  else
    verdict = WAIT
  end

  if own and verdict == WAIT then
    command('HSET', line, call, (string.gsub(own, '^(1 %x+ %d+ %d+ %d+ )0', '%11')))
  elseif not own and seats < maxSeats then
    command('HSET', line, call, '1 ' .. communication .. ' 0 ' .. expires .. ' ' .. now .. ' ' .. verdict .. '0 ' .. gruu)
    command('PEXPIREAT', line, expires, seats == 0 and 'NX' or 'GT')
  end
  return verdict == WAIT and WAIT .. bestGRUU or OFFER
end

-- update carries out line.Line.Apply. "seat" is the new value from the revision
-- on, or empty to leave.
local function update(line, call, seat)
  if seat == '' then
    command('HDEL', line, call)
    return
  end
  local head, held = string.match(command('HGET', line, call) or '', '^(1 %x+ )(%d+)')
  local revision, expires = string.match(seat, '^(%d+) (%d+)')
  if head and tonumber(held) < tonumber(revision) then
    command('HSET', line, call, head .. seat)
    command('PEXPIREAT', line, expires, 'GT')
  end
end
