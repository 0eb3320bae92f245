-- The generic cell rate algorithm. Returns 0, or the milliseconds until a request would be allowed.
local key, interval = RATE .. ARGV[1], 60 / tonumber(ARGV[2])
local paid_until = math.max(tonumber(call('GET', key)) or 0, now) + interval
if paid_until > now + 60.001 then return math.ceil(1000 * (paid_until - now - 60)) end
go_on_if_full()
call('SET', key, string.format('%.6f', paid_until), 'EX', 61)
return 0
