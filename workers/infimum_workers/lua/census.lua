-- Warm workers, queued jobs, leases, and the counters.
local queued = call('ZCARD', SHORT) + call('ZCARD', LONG)
return {call('ZCOUNT', WORKERS, now, '+inf'), queued, call('ZCARD', LEASES), call('HGETALL', STATS)}
