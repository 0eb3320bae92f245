-- Notes that a worker is alive, takes back the work of dead ones, and forgets expired jobs.
-- Returns whether a worker should be woken, as when a message was lost or never sent.
local worker, is_ready = ARGV[1], ARGV[2] == '1'
local WORKER_SECONDS, GRACE_SECONDS = 5, 3
go_on_if_full()

-- If no one has patrolled for a while, Redis may have been away, and no lease could be renewed.
if now - (tonumber(call('HGET', STATS, 'patrolled_at')) or now) > GRACE_SECONDS then
    for _, held in ipairs(call('ZRANGEBYSCORE', LEASES, '-inf', now + GRACE_SECONDS)) do
        call('ZADD', LEASES, now + GRACE_SECONDS, held)
    end
end
call('HSET', STATS, 'patrolled_at', stamp)
call('ZADD', WORKERS, is_ready and now + WORKER_SECONDS or 0, worker)
for _, gone in ipairs(call('ZRANGEBYSCORE', WORKERS, '-inf', now)) do
    if has_free_long_slot(gone) then
        call('ZREM', WORKERS, gone)
        call('HDEL', LONG_SLOTS, gone)
    end
end

for _, held in ipairs(call('ZRANGEBYSCORE', LEASES, '-inf', now)) do
    local id, token = string.match(held, '(.*):(.*)')
    if get(id, 'owner') ~= token then
        dismiss_helper(id, token)
    elseif is_ours(id) and number(id, 'attempts') >= MOST_ATTEMPTS then
        set(id, 'error', 'its worker died ' .. MOST_ATTEMPTS .. ' times, perhaps for lack of memory')
        end_job(id, 'failed')
    elseif is_ours(id) then
        count('requeued')
        requeue(id)
    end
end

for _, expired in ipairs(call('ZRANGEBYSCORE', EXPIRY, '-inf', now, 'LIMIT', 0, 1000)) do
    local id, tenant = string.match(expired, '(.-):(.*)')
    call('ZREM', INDEX .. tenant, id)
    call('ZREM', EXPIRY, expired)
end
return is_ready and needs_message(has_free_long_slot(worker))
