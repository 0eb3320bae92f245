local id, tenant = unpack(ARGV)
if get(id, 'tenant') ~= tenant then return 0 end
go_on_if_full()
leave_state(id)
call('UNLINK', unpack(keys_of(id)))
call('SREM', UNFINISHED .. tenant, id)
call('ZREM', EXPIRY, id .. ':' .. tenant)
call('ZREM', INDEX .. tenant, id)
call('PUBLISH', ENDED, id)
return 1
