ardour {
  ["type"] = "EditorAction",
  name = "Panoply: bus and tracks",
  license = "MIT OR Apache-2.0",
  author = "Panoply",
  description = [[Adds a bus with Panoply Monitor for a layout of loudspeakers, and tracks with a panner that feed it.]],
}

-- This lists it among the templates for a new session. Those for new tracks may write no file, so it is not there.
function session_setup() return true end

-- Where `params` has a `layout`, nothing is asked. It may also have `panner`, `how_many` and `output`.
function factory(params)
  -- Ardour keeps only this function, so everything is inside it.
  local MAX_CHANNELS = 64
  local SURROUND = {
    stereo = 2, lrc = 3, ["lrc-wide"] = 3, ["lrc-top"] = 4, quad = 4, ["22.2"] = 24,
    ["5.0"] = 5, ["5.1"] = 6, ["7.0"] = 7, ["7.1"] = 8, ["5.1.2"] = 8, ["5.1.4"] = 10,
    ["5.0.2"] = 7, ["5.0.4"] = 9, ["7.0.2"] = 9, ["7.0.4"] = 11, ["7.1.2"] = 10, ["7.1.4"] = 12, ["9.1.6"] = 16,
  }
  local ARRAYS = { "ring-6", "ring-8", "ring-12", "ring-16", "ring-24", "line-16", "line-32", "line-64", "square-64" }

  local function channels_of(layout)
    local shape, count = layout:match("^(%l+)%-(%d+)$")
    local is_array = shape == "ring" or shape == "line" or shape == "square"
    local channels = is_array and tonumber(count) or SURROUND[layout]
    assert(channels and channels <= MAX_CHANNELS, layout .. " is no built-in layout of up to 64 channels")
    return channels
  end

  local function ask()
    local layouts = {}
    for layout in pairs(SURROUND) do layouts[layout] = layout end
    for _, layout in ipairs(ARRAYS) do layouts[layout] = layout end
    local panners = { Polar = "Polar", CAP = "CAP", WFS = "WFS" }
    local outputs = { Loudspeakers = "speakers", Headphones = "binaural" }
    return LuaDialog.Dialog("Panoply", {
      { type = "dropdown", key = "layout", title = "Layout", values = layouts, default = "ring-8" },
      { type = "dropdown", key = "panner", title = "Panner", values = panners, default = "Polar" },
      { type = "dropdown", key = "output", title = "Listen on", values = outputs, default = "Headphones" },
      { type = "number", key = "how_many", title = "Tracks", min = 1, max = 64, default = 1 },
    }):run()
  end

  local function base64(bytes)
    local DIGITS = "ABCDEFGHIJKLMNOPQRSTUVWXYZabcdefghijklmnopqrstuvwxyz0123456789+/"
    return (bytes:gsub("..?.?", function(group)
      local bits = string.unpack(">I3", group .. "\0\0")
      local text = ""
      for place = 0, 3 do
        local digit = (bits >> (18 - 6 * place) & 63) + 1
        text = text .. (place <= #group and DIGITS:sub(digit, digit) or "=")
      end
      return text
    end))
  end

  -- Ardour saves a plugin as a VST3 preset: a header, the plugin's state, and a list that says where that is.
  local function vst3_preset(class_id, state)
    local HEADER_BYTES = 48
    local header = string.pack("<c4I4c32I8", "VST3", 1, class_id, HEADER_BYTES + #state)
    return header .. state .. string.pack("<c4I4c4I8I8", "List", 1, "Comp", HEADER_BYTES, #state)
  end

  -- All plugins for one layout in one session share a link, whose id is a hash of both.
  local function link_json(layout)
    local id = 0
    for _, byte in ipairs({ (Session:path() .. layout):byte(1, -1) }) do id = (31 * id + byte) % (1 << 48) end
    return ('{"name":"Ardour %s","id":%d,"member":0}'):format(layout, id)
  end

  local function plugin_xml(product, layout, listen)
    local title = "Panoply " .. product
    local info = ARDOUR.LuaAPI.new_plugin_info(title, ARDOUR.PluginType.VST3)
    assert(not info:isnil(), title .. " is not among Ardour's VST3 plugins; scan for them in the Plugin Manager")
    local state = ('{"format":2,"plugin":"%s","layout":"%s","params":{"listen":"%s"},"settings":{"room":%s}}')
      :format(product:lower(), layout, listen, link_json(layout))
    return ('<Processor id="2" name="%s" active="1" type="vst3" unique-id="%s" count="1">'
      .. "<vst3><chunk>%s</chunk></vst3></Processor>")
      :format(title, info.unique_id, base64(vst3_preset(info.unique_id, state)))
  end

  local function io_xml(direction, port, channels)
    local ports = {}
    for number = 1, channels do
      ports[number] = ('<Port type="audio" name="new/%s %d"/>'):format(port, number)
    end
    return ('<IO name="new" direction="%s" default-type="audio">%s</IO>'):format(direction, table.concat(ports))
  end

  -- Lua cannot give a plugin its state, but a template can. Strict I/O keeps the route from growing to 64 channels.
  local function add_route(name, is_track, channels, plugin)
    local template = table.concat({
      ('<Route version="7002" id="1" name="new" default-type="audio" strict-io="1" active="1"%s>')
        :format(is_track and ' audio-playlist="0" mode="Normal"' or ""),
      ('<PresentationInfo flags="%s"/>'):format(is_track and "AudioTrack" or "AudioBus"),
      io_xml("Input", "audio_in", channels),
      io_xml("Output", "audio_out", channels),
      -- The fader comes first, so that Monitor's limiter has the last word.
      '<Processor id="3" name="Amp" active="1" type="amp"/>',
      plugin,
      "</Route>",
    })
    local path = ARDOUR.LuaAPI.build_filename(Session:path(), "panoply-setup.template")
    local file = assert(io.open(path, "w"))
    file:write(template)
    file:close()
    local last = ARDOUR.PresentationInfo.max_order
    local routes = Session:new_route_from_template(1, last, path, name, ARDOUR.PlaylistDisposition.NewPlaylist)
    os.remove(path)
    assert(not routes:empty(), "Ardour did not make " .. name)
    local route = routes:front()
    if not route:panner_shell():isnil() then route:panner_shell():set_bypassed(true) end
    return route
  end

  local function connect(route, ports)
    route:output():disconnect_all(nil)
    for number, port in ipairs(ports) do
      if number <= route:n_outputs():n_audio() then route:output():audio(number - 1):connect(port) end
    end
  end

  local function inputs_of(route, count)
    local ports = {}
    for number = 1, count do ports[number] = route:input():audio(number - 1):name() end
    return ports
  end

  local function sound_card_outputs()
    local flags = ARDOUR.PortFlags.IsInput | ARDOUR.PortFlags.IsPhysical
    local _, found = Session:engine():get_backend_ports("", ARDOUR.DataType("audio"), flags, C.StringVector())
    return found[4]:table()
  end

  local function bus_for(layout, output)
    local name = "Panoply " .. layout
    local bus = Session:route_by_name(name)
    if bus:isnil() then
      bus = add_route(name, false, channels_of(layout), plugin_xml("Monitor", layout, output))
      connect(bus, output == "speakers" and sound_card_outputs() or inputs_of(Session:master_out(), 2))
    end
    return bus
  end

  return function()
    assert(io, "this script writes a template, so it cannot run in Ardour's sandbox for Lua")
    local chosen = params and params.layout and params or ask()
    if not chosen then return end
    local channels = channels_of(chosen.layout)
    local panner = plugin_xml(chosen.panner or "Polar", chosen.layout, "speakers")
    local bus = bus_for(chosen.layout, chosen.output or "binaural")
    for _ = 1, chosen.how_many or 1 do
      connect(add_route("Source", true, channels, panner), inputs_of(bus, channels))
    end
  end
end
