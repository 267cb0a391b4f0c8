-- Makes a session with one track: a tone, then a plugin with one parameter automated over two seconds.
-- Arguments: folder, plugin name, channels, parameter name, first value, last value (both from 0 to 1).
local folder, name, channels, parameter, from, to = table.unpack(arg)
channels = tonumber(channels)

AudioEngine:set_backend("None (Dummy)", "", "")
local session = create_session(folder, "test", 48000)
local master = session:master_out()
for _ = 3, channels do master:input():add_port("", nil, ARDOUR.DataType("audio")) end
local track = session:new_audio_track(channels, channels, nil, 1, "track", ARDOUR.PresentationInfo.max_order, ARDOUR.TrackMode.Normal, true):front()
track:output():disconnect_all(nil)
for channel = 0, channels - 1 do
  track:output():audio(channel):connect(master:input():audio(channel):name())
end
for _, route in ipairs({ track, master }) do
  if not route:panner_shell():isnil() then route:panner_shell():set_bypassed(true) end
end

local plugin = ARDOUR.LuaAPI.new_plugin(session, name, ARDOUR.PluginType.VST3, "")
assert(track:add_processor_by_index(ARDOUR.LuaAPI.new_luaproc(session, "Test tone"), 0, nil, true) == 0)
assert(track:add_processor_by_index(plugin, 1, nil, true) == 0)
assert(plugin:to_insert():get_count() == 1, "the plugin was copied to fill the track")

local instance = plugin:to_insert():plugin(0)
for index = 0, instance:parameter_count() - 1 do
  if instance:parameter_label(index) == parameter then
    local list, _, range = ARDOUR.LuaAPI.plugin_automation(plugin, index)
    for second, share in pairs({ [0] = from, [2] = to }) do
      list:add(Temporal.timepos_t(48000 * second), range.lower + tonumber(share) * (range.upper - range.lower), false, false)
    end
    plugin:to_automatable():automation_control(Evoral.Parameter(ARDOUR.AutomationType.PluginAutomation, 0, index), false):set_automation_state(ARDOUR.AutoState.Play)
  end
end

session:save_state("", false, false, false, false, false)
close_session()
print("saved")
