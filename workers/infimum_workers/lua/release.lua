-- Hands a job back, which does not count as an attempt. Returns whether a worker should be woken.
local id, token, checkpoint, is_long = unpack(ARGV)
local is_full = go_on_if_full()
if get(id, 'owner') == token then
    if checkpoint ~= '' and not is_full then keep_last_checkpoint(id, checkpoint) end
    call('HINCRBY', JOB .. id, 'attempts', -1)
    requeue(id, is_long == '1')
else
    dismiss_helper(id, token)
end
return needs_message(true)
