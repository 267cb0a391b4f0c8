"""`panoply live` under JACK, and ADM-OSC from the published clients."""

import socket
import subprocess
import time

import adm_osc
import numpy as np
import pytest
import soundfile
from conftest import eventually, free_port
from product import COMMAND, render, settings
from pythonosc.osc_bundle_builder import IMMEDIATELY, OscBundleBuilder
from pythonosc.osc_message import OscMessage
from pythonosc.osc_message_builder import OscMessageBuilder
from pythonosc.udp_client import SimpleUDPClient


class Live:
    def __init__(self, start, plugin, text, *more, **options):
        self.answers = socket.socket(socket.AF_INET, socket.SOCK_DGRAM)
        self.answers.bind(("127.0.0.1", 0))
        self.answers.settimeout(0.3)
        self.port = free_port()
        self.client = SimpleUDPClient("127.0.0.1", self.port)
        ports = ["--osc", self.port, "--reply", self.answers.getsockname()[1]]
        self.process = start(COMMAND, "live", plugin, *settings(text), *ports, *more, **options)
        assert "latency" in self.process.stdout.readline()
        eventually(lambda: self.ask("/panoply/bypass"))

    def ask(self, address):
        """All answers, by address."""
        self.client.send_message(address, [])
        answers = {}
        try:
            while message := OscMessage(self.answers.recv(2048)):
                answers[message.address] = message.params
        except TimeoutError:
            return answers

    def value(self, address):
        return self.ask(address)[address]


def test_the_adm_osc_client_moves_sources_and_the_listener(jack, start):
    live = Live(start, "cap", "sources=2")
    client = adm_osc.OscClientServer("127.0.0.1", live.port, free_port())
    try:
        client.send_object_polar_position(1, (-60.0, 20.0, 1.0))
        client.send_object_dmax(2, 2.0)
        client.send_object_cartesian_position(2, (-0.5, 0.0, 0.0))
        client.send_object_gain(2, 0.5)
        client.send_object_mute(1, 1)
        client.send_object_name(2, "Flute")
        client.send_listener_orientation((30.0, 10.0, -5.0))
        client.send_listener_cartesian_position((0.25, 0.5, 0.0))
        found = {address[9:]: values[0] for address, values in live.ask("/panoply/*_[12xy]").items()}
    finally:
        client.server.shutdown()
    # ADM's x is to the right, and the layout reaches 2 m.
    expected = {"azimuth_1": -60, "elevation_1": 20, "distance_1": 100, "mute_1": 1, "azimuth_2": 90}
    expected |= {"distance_2": 1, "gain_2": -6.02, "listener_x": 1, "listener_y": -0.5}
    assert {id: found[id] for id in expected} == pytest.approx(expected, abs=0.01)
    assert live.value("/adm/lis/ypr") == [30, 10, -5] and live.value("/panoply/cap/yaw") == [30]
    assert live.value("/adm/obj/2/name") == ["Flute"] and live.value("/adm/obj/2/aed") == [90, 0, 0.5]


def test_bundles_wildcards_clamping_and_plain_addresses(jack, start):
    live = Live(start, "wfs", "sources=3")
    bundle = OscBundleBuilder(IMMEDIATELY)
    for address, value in [("/adm/obj/*/y", 0.3), ("/adm/obj/{1,3}/x", 7), ("/panoply/1/type_2", "plane")]:
        message = OscMessageBuilder(address)
        message.add_arg(value)
        bundle.add_content(message.build())
    live.client.send(bundle.build())
    assert live.ask("/panoply/[xy]_[1-3]") == {
        f"/panoply/{id}": [value] for id, value in dict(x_1=3, y_1=-10, x_2=3, y_2=0, x_3=3, y_3=-10).items()
    }
    assert live.value("/panoply/type_2") == ["plane"] and live.ask("/adm/obj/4/xyz") == {}


def test_two_processes_render_one_field_of_128_loudspeakers(jack, start, tmp_path):
    assert (
        "latency"
        in start(COMMAND, "live", "monitor", "--name", "noise", *settings("mono noise=on")).stdout.readline()
    )
    for name, first in [("a", 1), ("b", 65)]:
        live = Live(start, "wfs", f"line-128 slice_start={first} slice_size=64", "--name", name)
        live.client.send_message("/adm/obj/1/xy", [-0.1, 0.6])
        assert live.value("/panoply/y_1") == [1]
        subprocess.run(["jack_connect", "noise:out_1", f"{name}:in_1"], check=True)
    ports = ["noise:out_1"] + [f"{'a' if n <= 64 else 'b'}:out_{n}" for n in range(1, 129)]
    recording = tmp_path / "field.wav"
    subprocess.run(
        ["jack_rec", "-f", recording, "-d", "2", "-b", "32", "-B", "131072", *ports],
        check=True,
        capture_output=True,
    )
    recorded = soundfile.read(recording)[0].T
    expected = render("wfs", recorded[:1], "line-128 x_1=6 y_1=1")[:, 24000:72000]
    # Both slices have one latency, so one shift lines all channels up.
    shift = np.argmax(np.correlate(recorded[60, 24000:40000], expected[59, :8000], "valid"))
    assert abs(recorded[1:, 24000 + shift : 72000 + shift] - expected).max() < 1e-3 * abs(expected).max()


def test_a_tracker_is_chosen_and_inverted_by_flags(jack, start):
    port = free_port()
    live = Live(start, "cap", "", "--tracker", "headitude", "--tracker-port", port, "--invert", "roll")
    SimpleUDPClient("127.0.0.1", port).send_message("/SceneRotator/ypr", [30.0, -10.0, 5.0])
    eventually(lambda: live.value("/adm/lis/ypr") == pytest.approx([30, 10, -5], abs=0.01))


def test_a_tracker_is_calibrated_on_the_terminal(jack, start):
    port = free_port()
    flags = ["--tracker", "phone", "--tracker-port", port, "--calibrate"]
    live = Live(start, "cap", "", *flags, stdin=subprocess.PIPE)

    def look(left, up, tilt):
        SimpleUDPClient("127.0.0.1", port).send_message("/hat", np.radians([-tilt, 100 - left, up]).tolist())

    for pose, words in [((0, 0, 0), "ahead"), ((45, 0, 0), "left"), ((0, 30, 0), "up"), ((0, 0, 20), "tilt")]:
        assert words in live.process.stdout.readline()
        look(*pose)
        time.sleep(0.5)
        print(file=live.process.stdin, flush=True)
    assert "is calibrated" in live.process.stdout.readline()
    eventually(
        lambda: look(-60, 15, -8) or live.value("/adm/lis/ypr") == pytest.approx([-60, 15, -8], abs=0.01)
    )
