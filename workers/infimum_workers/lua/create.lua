-- Returns the job's id, which an earlier request may have made, or 'conflict' or 'too many'.
local id, tenant, most, idempotency_key, digest = unpack(ARGV, 1, 5)
if get(id, 'state') then return id end
if idempotency_key ~= '' then
    local earlier = call('GET', idempotency_key)
    if earlier and get(earlier, 'state') then
        return get(earlier, 'digest') == digest and earlier or 'conflict'
    end
end
if has_too_many(tenant, most) then return 'too many' end
refuse_if_full()
if idempotency_key ~= '' then call('SET', idempotency_key, id, 'EX', 86400) end
set(id, 'format', FORMAT_VERSION, 'tenant', tenant, 'digest', digest, 'created_at', stamp, unpack(ARGV, 6))
-- Users see this as a cursor, so it tells nothing of other tenants' jobs.
local newest = tonumber(call('ZREVRANGE', INDEX .. tenant, 0, 0, 'WITHSCORES')[2]) or 0
call('ZADD', INDEX .. tenant, string.format('%d', math.max(1000 * now, newest + 1)), id)
call('SADD', UNFINISHED .. tenant, id)
enqueue(id)
count('accepted')
return id
