-- A subscriber's record is its 8-byte version, '1S', and a byte for each setting:
--   <provisioned><active><notifyCaller><waitingAt><maxWaiting><maxCalls>
-- An alias has '1A' and the identity that it belongs to.

local command = redis.call
local UNSET, ZERO = string.byte('-0', 1, 2)
local ACTIVATE, DEACTIVATE = 4, 5

local function setting(own, default)
  return own and own ~= UNSET and own - ZERO or default
end

-- subscription returns the six settings in force, after any switch that a
-- feature code asks for. For an alias that is to be followed it returns only its owner.
local function subscription(key, rules)
  local arrival, follow, provisioned, active, notify, waitingAt, maxWaiting, maxCalls = string.byte(rules, 1, 8)
  local head = command('GETRANGE', key, '8', '265')
  local kind = string.sub(head, 1, 2)
  if kind == '1A' and follow == 1 then
    return string.sub(head, 3)
  end
  local p, a, n, at, waiting, calls
  if kind == '1S' then
    p, a, n, at, waiting, calls = string.byte(head, 3, 8)
  end
  provisioned, active = setting(p, provisioned), setting(a, active)

  if (arrival == ACTIVATE or arrival == DEACTIVATE) and provisioned == 1 and (kind == '1S' or head == '') then
    active = arrival == ACTIVATE and 1 or 0
    if a ~= ZERO + active then
      local record = head == '' and '--------1S------' or command('GET', key)
      command('SET', key, string.sub(rules, 10, 17) .. string.sub(record, 9, 11) .. active .. string.sub(record, 13))
    end
  end
  return provisioned, provisioned * active, setting(n, notify),
    setting(at, waitingAt), setting(waiting, maxWaiting), setting(calls, maxCalls)
end

