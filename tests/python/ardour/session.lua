-- Makes a session with one track: a tone, then a plugin with one parameter automated over two seconds.
-- Arguments: folder, plugin name, channels, parameter name, first value, last value (both from 0 to 1), and
-- "headphones" to play the track through a bus with Panoply Monitor.
local folder, name, channels, parameter, from, to, headphones = table.unpack(arg)
channels = tonumber(channels)

AudioEngine:set_backend("None (Dummy)", "", "")
-- Ardour would connect new routes to the master, later and on another thread.
ARDOUR.config():set_output_auto_connect(ARDOUR.AutoConnectOption.ManualConnect)
local session = create_session(folder, "test", 48000)
local master, last = session:master_out(), ARDOUR.PresentationInfo.max_order

local function connect(source, target, count)
  source:output():disconnect_all(nil)
  for channel = 0, count - 1 do
    source:output():audio(channel):connect(target:input():audio(channel):name())
  end
  for _, route in ipairs({ source, target }) do
    if not route:panner_shell():isnil() then route:panner_shell():set_bypassed(true) end
  end
end

-- Gives the plugin, and the index of one of its parameters.
local function insert(route, place, title, label)
  route:set_strict_io(true)
  local plugin = ARDOUR.LuaAPI.new_plugin(session, title, ARDOUR.PluginType.VST3, "")
  assert(route:add_processor_by_index(plugin, place, nil, true) == 0)
  assert(plugin:to_insert():get_count() == 1, "the plugin was copied to fill the track")
  assert(route:n_outputs():n_audio() == channels, "the plugin widened the track")
  local instance = plugin:to_insert():plugin(0)
  for index = 0, instance:parameter_count() - 1 do
    if instance:parameter_label(index) == label then return plugin, index end
  end
  error(title .. " has no " .. label)
end

local track = session:new_audio_track(channels, channels, nil, 1, "track", last, ARDOUR.TrackMode.Normal, true):front()
if headphones then
  local bus = session:new_audio_route(channels, channels, nil, 1, "bus", ARDOUR.PresentationInfo.Flag.AudioBus, last):front()
  connect(track, bus, channels)
  connect(bus, master, 2)
  local monitor, listen = insert(bus, 0, "Panoply Monitor", "Listen")
  local _, _, range = ARDOUR.LuaAPI.plugin_automation(monitor, listen)
  assert(ARDOUR.LuaAPI.set_processor_param(monitor, listen, (range.lower + range.upper) / 2))
else
  for _ = 3, channels do master:input():add_port("", nil, ARDOUR.DataType("audio")) end
  connect(track, master, channels)
end

assert(track:add_processor_by_index(ARDOUR.LuaAPI.new_luaproc(session, "Test tone"), 0, nil, true) == 0)
local plugin, index = insert(track, 1, name, parameter)
local list, _, range = ARDOUR.LuaAPI.plugin_automation(plugin, index)
for second, share in pairs({ [0] = from, [2] = to }) do
  list:add(Temporal.timepos_t(48000 * second), range.lower + tonumber(share) * (range.upper - range.lower), false, false)
end
local control = Evoral.Parameter(ARDOUR.AutomationType.PluginAutomation, 0, index)
plugin:to_automatable():automation_control(control, false):set_automation_state(ARDOUR.AutoState.Play)

session:save_state("", false, false, false, false, false)
close_session()
print("saved")
