"""The VST3 bundles and their editors in a second JUCE host."""

import json
import os
import select
import subprocess
import sys

import dawdreamer
import numpy as np
import pytest
from conftest import eventually
from product import NAMES, bundle, noise


def test_automation_on_a_bus_of_2_in_and_3_out():
    engine = dawdreamer.RenderEngine(48000, 128)
    plugin = engine.make_plugin_processor("cap", str(bundle("cap")))
    plugin.set_bus(2, 3)
    plugin.set_automation(0, np.linspace(0.5 + 30 / 360, 0.5 - 30 / 360, 48000, dtype=np.float32))
    engine.load_graph([(engine.make_playback_processor("noise", noise(2, 48000)), []), (plugin, ["noise"])])
    engine.render(1)
    played = engine.get_audio()
    assert [np.argmax(played[:, start : start + 2000].std(1)) for start in (500, 23000, 45000)] == [0, 2, 1]


# As its window closes, DawDreamer may ask about the window manager's frame, which has gone. It has no
# handler for that error, so Xlib would end it. Any other error still does.
SHOW = """
import ctypes, dawdreamer, json, os, sys
CODES_OFFSET, BAD_WINDOW, QUERY_TREE = 32, 3, 15
@ctypes.CFUNCTYPE(ctypes.c_int, ctypes.c_void_p, ctypes.c_void_p)
def on_error(display, event):
    if list(ctypes.string_at(event + CODES_OFFSET, 2)) != [BAD_WINDOW, QUERY_TREE]:
        os._exit(1)
    return 0
ctypes.CDLL("libX11.so.6").XSetErrorHandler(on_error)
engine = dawdreamer.RenderEngine(48000, 128)
plugins = [engine.make_plugin_processor(str(n), sys.argv[1]) for n in range(2)]
for _ in range(2):
    plugins[1].open_editor()
    print(json.dumps([[plugin.get_parameter(n) for n in range(28)] for plugin in plugins]), flush=True)
"""


@pytest.mark.parametrize("plugin", NAMES)
def test_a_real_drag_changes_the_hosts_parameter(plugin, start):
    screen = start(*"Xvfb -displayfd 1 -screen 0 1400x900x24 -nolisten tcp -noreset".split())
    environment = os.environ | {"DISPLAY": f":{screen.stdout.readline().strip()}"}

    def xdotool(script):
        return subprocess.run(["xdotool", *script.split()], env=environment, capture_output=True, text=True)

    start("openbox", env=environment)
    eventually(lambda: xdotool("get_num_desktops").returncode == 0)
    host = start(sys.executable, "-c", SHOW, bundle(plugin), env=environment)

    def closes():
        xdotool("key alt+F4")
        return bool(select.select([host.stdout], [], [], 20)[0])

    seen, windows = [], [""]
    for distance in (0, 20):
        eventually(lambda: xdotool("getactivewindow").stdout not in windows)
        windows.append(xdotool("sleep 3 getactivewindow").stdout)
        # Every editor has a slider here. The first time round it is only clicked.
        moves = [f"mousemove --window {windows[-1]} {930 - distance * n} 89 sleep 0.3" for n in range(3)]
        xdotool(f"{moves[0]} mousedown 1 sleep 0.3 {moves[1]} {moves[2]} mouseup 1 sleep 0.5")
        # A busy window manager now and then misses the key. A close that hangs fails every try.
        assert any(closes() for _ in range(3)), "the editor did not close"
        seen.append(np.array(json.loads(host.stdout.readline())))
    assert host.wait(30) == 0
    changed = abs(seen[1] - seen[0]) > 0.05
    assert not changed[0].any() and changed[1].sum() == 1
