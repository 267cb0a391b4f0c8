"""The VST3 bundles on a track in headless Ardour: saved, opened again and bounced."""

import base64
import json
import re
from xml.etree import ElementTree

import numpy as np
import pytest
from ardour_home import SETUP_SCRIPT, ArdourHome
from product import NAMES, render, speakers


def levels(channels, second):
    return channels[:, round(48000 * second) - 480 :][:, :960].std(1)


@pytest.mark.parametrize(
    "plugin, channels, name, limit, ends, headphones",
    [
        ("polar", 8, "Azimuth 1", 180, (-170, 170), []),
        ("wfs", 32, "Y 1", 50, (2, -2), []),
        ("polar", 8, "Azimuth 1", 180, (-120, 120), ["headphones"]),
    ],
)
def test_a_bounce_with_automation_has_the_right_signal_in_each_channel(
    tmp_path, plugin, channels, name, limit, ends, headphones
):
    id = name.lower().replace(" ", "_")
    home = ArdourHome(tmp_path, [plugin, "monitor"])
    shares = [(end + limit) / (2 * limit) for end in ends]
    home.make_session(plugin, channels, name, *shares, *headphones, seconds=2)
    bounce = home.bounce()
    (tmp_path / "moves.csv").write_text(f"time,id,value\n0,{id},{ends[0]}\n2,{id},{ends[1]}\n")
    tone = 0.25 * np.sin(2 * np.pi * 500 * np.arange(96000) / 48000)
    expected = render(plugin, tone[None], "", "--automate", tmp_path / "moves.csv")
    if headphones:
        expected = render("monitor", expected, "listen=binaural")[:2]
    assert bounce.shape == (len(expected), 96000)
    for second in np.arange(0.2, 1.9, 0.1):
        wanted = levels(expected, second)
        # Ardour sends a value a block, so the source trails by up to a block.
        assert abs(levels(bounce, second) - wanted).max() < 0.08 * wanted.max(), second
    assert np.argmax(levels(bounce, 0.3)) != np.argmax(levels(bounce, 1.7))


def saved_state(route):
    preset = base64.b64decode(route.find(".//chunk").text)
    return json.loads(preset[48 : preset.rindex(b"List")])


@pytest.mark.parametrize("layout, plugin", [("7.1.4", "polar"), ("line-32", "wfs"), ("lrc", "cap")])
def test_the_setup_script_builds_linked_tracks_and_a_bus_that_play(tmp_path, layout, plugin):
    home = ArdourHome(tmp_path, [plugin, "monitor"])
    home.make_session_by("setup.lua", SETUP_SCRIPT, layout, NAMES[plugin], "binaural", seconds=1)
    _, *routes = ElementTree.parse(home.session).iterfind("Routes/Route")
    assert [route.get("name") for route in routes] == [f"Panoply {layout}", "Source", "Source 1"]
    states = [saved_state(route) for route in routes]
    assert {(state["layout"]["name"], state["settings"]["room"]["name"]) for state in states} == {
        (layout, f"Ardour {layout}")
    }
    assert len({state["settings"]["room"]["id"] for state in states}) == 1
    tone = 0.25 * np.sin(2 * np.pi * 500 * np.arange(48000) / 48000)
    expected = render("monitor", render(plugin, tone[None], layout), f"{layout} listen=binaural")[:2]
    assert levels(home.bounce(), 0.7) == pytest.approx(levels(expected, 0.7), rel=0.01)


def test_the_setup_script_connects_the_bus_to_the_sound_card_in_order(tmp_path):
    home = ArdourHome(tmp_path, ["polar", "monitor"])
    home.make_session_by("setup.lua", SETUP_SCRIPT, "quad", "Polar", "speakers", seconds=1)
    outputs = ElementTree.parse(home.session).find(".//IO[@name='Panoply quad'][@direction='Output']")
    connections = [[connection.get("other") for connection in port] for port in outputs]
    assert connections == [[f"system:playback_{number}"] for number in range(1, 5)]


def test_the_setup_script_knows_each_layouts_channels():
    table = re.search(r"SURROUND = {(.*?)}", SETUP_SCRIPT.read_text(), re.DOTALL)[1]
    counts = {name: int(count) for name, count in re.findall(r'([\w.-]+)(?:"])? = (\d+)', table)}
    assert len(counts) > 15 and counts == {name: len(speakers(name)) for name in counts}
