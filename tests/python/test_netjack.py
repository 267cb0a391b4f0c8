"""Two slices of one array on two "machines": network namespaces joined by a cable, with no route out."""

import subprocess
import sys
import time

import jack
import numpy as np
import pytest
from conftest import eventually
from product import COMMAND, render, settings

RATE = 48000
PERIOD = 512
NETWORK_PERIODS = 2
LEADER, FOLLOWER = "10.99.0.1", "10.99.0.2"
SCENE = "line-16 x_1=4 y_1=0.5"
MOTION = "motion=swing motion_size=20 motion_rate=0.4"


class Machine:
    def __init__(self, start, name):
        self.namespace = start("unshare", "--net", "sh", "-c", "echo; exec sleep 600")
        # JACK has places for eight servers. One that is killed keeps its place until another takes its name.
        self.server = f"panoply-{name}"
        if not self.namespace.stdout.readline():
            pytest.skip("this user may make no network namespace")
        self.enter = ["nsenter", f"--target={self.namespace.pid}", "--net"]
        self.enter += ["env", f"JACK_DEFAULT_SERVER={self.server}", "JACK_NO_START_SERVER=1"]
        self._start = start

    def run(self, command):
        words = command.split() if isinstance(command, str) else command
        return subprocess.run([*self.enter, *words], check=True, capture_output=True, text=True).stdout

    def start_server(self, driver):
        # The long timeout loses no block on a busy machine.
        command = f"jackd -r -t 5000 -n {self.server} {driver}".split()
        self.jackd = self._start(*self.enter, *command, stdout=subprocess.DEVNULL)
        self.run("jack_wait -w -t 20")

    def play(self, text, *flags):
        player = self._start(*self.enter, COMMAND, "live", "wfs", *settings(text), *flags)
        self.latency = int(player.stdout.readline().split()[-2])
        return player


class Rig:
    """The commands of docs/installations.md, with a client in place of the sources and the sound card."""

    def __init__(self, start):
        self.leader, self.follower = Machine(start, "leader"), Machine(start, "follower")
        self.leader.run(
            f"ip link add name cable type veth peer name cable netns {self.follower.namespace.pid}"
        )
        for machine, address in [(self.leader, LEADER), (self.follower, FOLLOWER)]:
            machine.run(f"ip address add {address}/30 dev cable")
            machine.run("ip link set cable up")
            machine.run("ip link set lo up")
            assert len(machine.run("ip route").splitlines()) == 1
        self.blocks = []
        self.start_leader()
        self.start_follower()

    def start_leader(self):
        self.leader.start_server(f"-d dummy -r {RATE} -p {PERIOD}")
        self.leader.run(["jack_load", "netmanager", "-i", f"-a {LEADER}"])
        # Two clients, since one that both played and recorded would close a loop, which costs a period.
        self.source, self.recorder = (
            jack.Client(name, servername=self.leader.server) for name in ("source", "card")
        )
        output = self.source.outports.register("out")
        inputs = [self.recorder.inports.register(f"in_{n}") for n in range(18)]
        random = np.random.default_rng(1)

        @self.source.set_process_callback
        def play(frames):
            output.get_array()[:] = random.uniform(-0.25, 0.25, frames)

        @self.recorder.set_process_callback
        def record(frames):
            self.blocks.append(np.array([port.get_array() for port in inputs]))

        self.source.activate()
        self.recorder.activate()
        self.source.connect(output, "card:in_0")

    def start_follower(self):
        self.follower.start_server(f"-S -d net -a {LEADER} -n far -C 2 -P 8 -l {NETWORK_PERIODS} -s")
        eventually(lambda: self.source.get_ports("far:from_slave_8"))
        # The follower learns of the scene from the leader.
        self.far = self.follower.play("line-16 slice_start=9", "--follow", "--connect", "system:playback")
        self.follower.run("jack_connect system:capture_1 panoply:in_1")
        self.follower.run("jack_connect system:capture_2 panoply:sync_in")

    def stated_latency(self):
        """There and back, as NetJACK tells it to JACK."""

        def latency(port, kind):
            lines = self.leader.run(f"jack_lsp -l {port}").splitlines()
            return int(next(line for line in lines if f"{kind} latency" in line).split()[-3])

        return latency("far:to_slave_1", "playback") + latency("far:from_slave_1", "capture")

    def lead(self, text):
        self.delay = NETWORK_PERIODS * PERIOD
        self.near = self.leader.play(f"{text} slice_size=8", "--lead", "--delay", self.delay, "--osc", 4001)
        self.source.connect("source:out", "panoply:in_1")
        self.source.connect("panoply:sync_out", "card:in_17")
        for n in range(1, 9):
            self.source.connect(f"panoply:out_{n}", f"card:in_{n}")
        self.patch_follower()

    def patch_follower(self):
        cables = [("source:out", "far:to_slave_1"), ("panoply:sync_out", "far:to_slave_2")]
        for output, input in cables + [(f"far:from_slave_{n}", f"card:in_{8 + n}") for n in range(1, 9)]:
            if input not in [port.name for port in self.source.get_all_connections(output)]:
                self.source.connect(output, input)

    def record(self, seconds):
        """The source, the 16 feeds and the sync signal."""
        first, count = len(self.blocks) + 2, int(seconds * RATE / PERIOD)
        eventually(lambda: len(self.blocks) >= first + count)
        return np.hstack(self.blocks[first : first + count]).astype(float)

    def close(self):
        self.source.close()
        self.recorder.close()

    def error_against_whole(self, text):
        """The worst sample of each slice against `panoply render`, in decibels under the peak."""
        recorded = self.record(3)
        # Words 2 and 3 of a sync frame hold its place on the timeline.
        start = int(recorded[17, 2] * 2**42 + recorded[17, 3] * 2**64)
        whole = render("wfs", np.pad(recorded[:1], ((0, 0), (start, 0))), text)[:, start + RATE :][:, :RATE]
        feeds = recorded[1:17, RATE + self.leader.latency + self.delay :][:, :RATE]
        errors = [
            20 * np.log10(abs(half).max() / abs(whole).max() + 1e-15) for half in np.split(feeds - whole, 2)
        ]
        print(f"{text}: {errors[0]:.0f} dB at the leader, {errors[1]:.0f} dB at the follower")
        return max(errors)


@pytest.fixture
def rig(start):
    rig = Rig(start)
    yield rig
    rig.close()


def test_a_moving_source_lines_up_and_the_follower_can_leave_and_rejoin(rig):
    rig.lead(f"{SCENE} {MOTION}")
    assert rig.stated_latency() == rig.delay
    # Noise that is one sample out has an error of about 0 dB.
    assert rig.error_against_whole(f"{SCENE} {MOTION}") < -60

    for process in (rig.follower.jackd, rig.far):
        process.kill()
        process.wait()
    eventually(lambda: not rig.source.get_ports("far:"))
    alone = rig.record(1)
    assert alone[1:9].std(axis=1).min() > 1e-4 and not alone[9:17].any()

    rig.start_follower()
    rig.patch_follower()
    assert rig.error_against_whole(f"{SCENE} {MOTION}") < -60


def test_the_leader_plays_on_without_the_cable_and_the_follower_comes_back_by_itself(rig):
    rig.lead(f"{SCENE} {MOTION}")
    rig.record(0.5)
    rig.follower.run("ip link set cable down")
    eventually(lambda: not rig.source.get_ports("far:"))
    assert rig.record(1)[1:9].std(axis=1).min() > 1e-4
    rig.follower.run("ip link set cable up")
    eventually(lambda: rig.source.get_ports("far:from_slave_8"))
    rig.patch_follower()
    rig.record(1)
    assert rig.error_against_whole(f"{SCENE} {MOTION}") < -60


def test_a_follower_plays_on_without_its_leader_and_takes_a_new_one(rig):
    rig.lead(SCENE)
    rig.record(0.5)
    rig.near.terminate()
    rig.near.wait()
    assert rig.record(1)[9:17].std(axis=1).min() > 1e-4
    rig.lead(f"{SCENE} {MOTION}")
    assert rig.error_against_whole(f"{SCENE} {MOTION}") < -60


SEND_A_PATH = """
import math, time
from pythonosc.udp_client import SimpleUDPClient
client = SimpleUDPClient("127.0.0.1", 4001)
for step in range(150):
    client.send_message("/panoply/y_1", math.sin(step / 20))
    time.sleep(0.02)
"""


def test_osc_to_the_leader_moves_both_slices_on_the_same_sample(rig):
    rig.lead(SCENE)
    # A follower beside the leader plays the far slice's channels too, with no network between.
    rig.leader.play("line-16 slice_start=9", "--follow", "--name", "twin")
    rig.source.connect("source:out", "twin:in_1")
    rig.source.connect("panoply:sync_out", "twin:sync_in")
    for n in range(1, 9):
        rig.source.disconnect(f"panoply:out_{n}", f"card:in_{n}")
        rig.source.connect(f"twin:out_{8 + n}", f"card:in_{n}")
    time.sleep(1.5)
    first = len(rig.blocks)
    rig.leader.run([sys.executable, "-c", SEND_A_PATH])
    recorded = np.hstack(rig.blocks[first:])
    near, far = recorded[1:9, : -rig.delay], recorded[9:17, rig.delay :]
    # The source has moved, so a still one does not explain the feeds.
    still = render("wfs", recorded[:1], SCENE)[8:, RATE : 2 * RATE]
    assert abs(near[:, RATE + rig.leader.latency :][:, :RATE] - still).max() > 0.1 * abs(still).max()
    print(f"under OSC: {20 * np.log10(abs(near - far).max() / abs(near).max() + 1e-15):.0f} dB")
    assert abs(near - far).max() < 1e-3 * abs(near).max()
