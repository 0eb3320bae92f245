-- Adds a chunk to the boxes or the certificate of a result that is about to be stored. Safe to
-- repeat from the first.
local id, token, prefix, place, chunk = unpack(ARGV)
if get(id, 'owner') ~= token then return end
refuse_if_full()
if place == '0' then call('UNLINK', prefix .. id) end
if call('LLEN', prefix .. id) == tonumber(place) then call('RPUSH', prefix .. id, chunk) end
