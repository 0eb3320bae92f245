"""Every change of a job's state, as a Lua script that Redis runs atomically.

Times come from Redis, so that the machines' clocks need not agree.
"""

from infimum_workers import keys

LEASE_SECONDS = 10
REDELIVERY_SECONDS = 5
WORKER_SECONDS = 5
MOST_ATTEMPTS = 3

_PRELUDE = f"""
local clock = redis.call('TIME')
local now = clock[1] + clock[2] / 1e6
local stamp = string.format('%d.%06d', clock[1], clock[2])

local function get(id, field) return redis.call('HGET', '{keys.JOB}' .. id, field) end
local function set(id, ...) redis.call('HSET', '{keys.JOB}' .. id, ...) end
local function is_ours(id) return get(id, 'format') == '{keys.FORMAT_VERSION}' end

local function leave_state(id)
    redis.call('HDEL', '{keys.JOB}' .. id, 'owner')
    redis.call('ZREM', '{keys.LEASES}', id)
    redis.call('ZREM', '{keys.QUEUED}', id)
end

local function end_job(id, state)
    leave_state(id)
    set(id, 'state', state, 'finished_at', stamp)
    redis.call('PUBLISH', '{keys.ENDED}', id)
end

local function requeue(id)
    if get(id, 'cancel') then return end_job(id, 'cancelled') end
    leave_state(id)
    set(id, 'state', 'queued')
    redis.call('HDEL', '{keys.JOB}' .. id, 'progress')
    redis.call('ZADD', '{keys.QUEUED}', now, id)
end

local id = ARGV[1]
"""

# id, then the record's fields and values
CREATE = f"""{_PRELUDE}
if get(id, 'state') then return end
set(id, 'format', {keys.FORMAT_VERSION}, 'state', 'queued', 'created_at', stamp, unpack(ARGV, 2))
redis.call('ZADD', '{keys.INDEX}', redis.call('INCR', '{keys.SERIAL}'), id)
redis.call('ZADD', '{keys.QUEUED}', now + {REDELIVERY_SECONDS}, id)
"""

# id, owner. Returns the request, the seconds that it waited and its kind, if it is to be had.
CLAIM = f"""{_PRELUDE}
if get(id, 'state') ~= 'queued' or not is_ours(id) then return end
leave_state(id)
set(id, 'state', 'running', 'owner', ARGV[2], 'started_at', stamp)
redis.call('HINCRBY', '{keys.JOB}' .. id, 'attempts', 1)
redis.call('ZADD', '{keys.LEASES}', now + {LEASE_SECONDS}, id)
return {{get(id, 'request'), tostring(now - get(id, 'created_at')), get(id, 'kind')}}
"""

# id, owner, progress or ''
RENEW = f"""{_PRELUDE}
if get(id, 'owner') ~= ARGV[2] then return 'lost' end
redis.call('ZADD', '{keys.LEASES}', now + {LEASE_SECONDS}, id)
if ARGV[3] ~= '' then set(id, 'progress', ARGV[3]) end
return get(id, 'cancel') and 'cancel' or 'go on'
"""

# id, owner. Handing a job back does not count as an attempt.
RELEASE = f"""{_PRELUDE}
if get(id, 'owner') ~= ARGV[2] then return end
redis.call('HINCRBY', '{keys.JOB}' .. id, 'attempts', -1)
requeue(id)
"""

# id, owner, state, the key of the uploaded boxes, then fields and values
FINISH = f"""{_PRELUDE}
if get(id, 'owner') ~= ARGV[2] then return redis.call('UNLINK', ARGV[4]) end
if redis.call('EXISTS', ARGV[4]) == 1 then
    redis.call('RENAME', ARGV[4], '{keys.BOXES}' .. id)
    redis.call('PERSIST', '{keys.BOXES}' .. id)
end
set(id, unpack(ARGV, 5))
end_job(id, ARGV[3])
"""

CANCEL = f"""{_PRELUDE}
local state = is_ours(id) and get(id, 'state')
if state == 'queued' then end_job(id, 'cancelled') end
if state == 'running' then set(id, 'cancel', 1) end
"""

DELETE = f"""{_PRELUDE}
leave_state(id)
redis.call('UNLINK', '{keys.JOB}' .. id, '{keys.BOXES}' .. id)
redis.call('PUBLISH', '{keys.ENDED}', id)
return redis.call('ZREM', '{keys.INDEX}', id)
"""

# A worker's name. Notes that it is alive, takes back the jobs of dead ones, and returns the ids
# that need a message. While the queue holds messages, an old job may just be waiting its turn.
PATROL = f"""{_PRELUDE}
redis.call('ZADD', '{keys.WORKERS}', now + {WORKER_SECONDS}, id)
redis.call('ZREMRANGEBYSCORE', '{keys.WORKERS}', '-inf', now)
for _, job in ipairs(redis.call('ZRANGEBYSCORE', '{keys.LEASES}', '-inf', now)) do
    if is_ours(job) and tonumber(get(job, 'attempts')) >= {MOST_ATTEMPTS} then
        set(job, 'error', 'its worker died {MOST_ATTEMPTS} times, perhaps for lack of memory')
        end_job(job, 'failed')
    elseif is_ours(job) then
        requeue(job)
    end
end
if redis.call('LLEN', '{keys.BROKER}{keys.QUEUE_NAME}') > 0 then return {{}} end
local overdue = redis.call('ZRANGEBYSCORE', '{keys.QUEUED}', '-inf', now, 'LIMIT', 0, 100)
for _, job in ipairs(overdue) do
    redis.call('ZADD', '{keys.QUEUED}', now + {REDELIVERY_SECONDS}, job)
end
return overdue
"""

COUNT_WORKERS = f"""{_PRELUDE}
return redis.call('ZCOUNT', '{keys.WORKERS}', now, '+inf')
"""
