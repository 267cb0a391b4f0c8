-- Makes a session with the script that is shipped, and a tone on its first track.
-- Arguments: folder, the script, layout, panner and output.
local folder, script, layout, panner, output = table.unpack(arg)

AudioEngine:set_backend("None (Dummy)", "", "")
local session = create_session(folder, "test", 48000)
function ardour() end
dofile(script)
-- The second time, the bus is there already.
for _ = 1, 2 do factory({ layout = layout, panner = panner, output = output })() end

local track = session:route_by_name("Source")
assert(track:add_processor_by_index(ARDOUR.LuaAPI.new_luaproc(session, "Test tone"), 0, nil, true) == 0)
session:save_state("", false, false, false, false, false)
close_session()
print("saved")
