-- Adds a chunk to the boxes of a result that is about to be stored. Safe to repeat from the first.
local id, token, place, chunk = unpack(ARGV)
if get(id, 'owner') ~= token then return end
refuse_if_full()
if place == '0' then call('UNLINK', UPLOAD .. id) end
if call('LLEN', UPLOAD .. id) == tonumber(place) then call('RPUSH', UPLOAD .. id, chunk) end
