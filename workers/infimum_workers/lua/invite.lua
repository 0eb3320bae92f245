-- Lets helpers join a job that has a long slot. Returns how many workers should be woken for that.
local id, token, worker, helpers = unpack(ARGV)
if call('HGET', LONG_SLOTS, worker) ~= lease(id, token) or not has_lease(id, token) then return -1 end
go_on_if_full()
call('HSET', WANTED, id, helpers)
return math.min(tonumber(helpers), call('ZCARD', WORKERS) - 1)
