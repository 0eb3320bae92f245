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
if idempotency_key ~= '' then call('SET', idempotency_key, id, 'EX', 86400) end
set(id, 'format', FORMAT_VERSION, 'tenant', tenant, 'digest', digest, 'created_at', stamp, unpack(ARGV, 6))
call('ZADD', INDEX .. tenant, call('INCR', SERIAL), id)
call('SADD', UNFINISHED .. tenant, id)
enqueue(id)
count('accepted')
return id
