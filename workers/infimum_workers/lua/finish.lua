-- Returns whether a worker should be woken. After the seventh argument come fields and values.
local id, token, state, uploaded_boxes, chunks, last_chunk, checkpoint = unpack(ARGV, 1, 7)
-- A helper may fail a job, since its owner would meet the same fault.
if not has_lease(id, token) or (get(id, 'owner') ~= token and state ~= 'failed') then
    call('UNLINK', uploaded_boxes)
    return false
end
if call('LLEN', uploaded_boxes) ~= tonumber(chunks) then
    return redis.error_reply('a restart has lost some of the uploaded boxes')
end
if state ~= 'failed' then
    keep_last_checkpoint(id, checkpoint)
    call('UNLINK', BOXES .. id)
    if last_chunk ~= '' then
        call('RPUSH', uploaded_boxes, last_chunk)
    end
    if call('EXISTS', uploaded_boxes) == 1 then
        call('RENAME', uploaded_boxes, BOXES .. id)
        call('PERSIST', BOXES .. id)
    end
end
set(id, unpack(ARGV, 8))
count('run_seconds', now - number(id, 'since'))
count('queue_seconds', number(id, 'waited'))
end_job(id, state)
return needs_message(true)
