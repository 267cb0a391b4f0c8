"""Polar's editor in Ardour's own window, worked with a real pointer and keyboard."""

import base64
import os
import subprocess
import sys
import time
from xml.etree import ElementTree

import numpy as np
import pytest
from ardour_home import ArdourHome
from conftest import eventually
from pythonosc.udp_client import SimpleUDPClient

SECONDS = 14
SCREEN = (1600, 1100)
# The transport runs on a dummy engine, which starts by itself once it is the last one that was used.
# Thinning is off because Ardour can crash in it, whatever the plugin: see docs/limits.md.
CONFIG = """<Ardour>
  <Config>
    <Option name="hide-dummy-backend" value="0"/>
    <Option name="automation-thinning-factor" value="0"/>
  </Config>
  <Extra><AudioMIDISetup><EngineStates>
    <State backend="None (Dummy)" driver="Normal Speed" device="Silence" input-device="" output-device=""
      sample-rate="48000" buffer-size="1024" input-latency="0" output-latency="0" input-channels="0"
      output-channels="0" active="1" use-buffered-io="0" midi-option="No MIDI I/O" n-periods="0"/>
  </EngineStates></AudioMIDISetup></Extra>
</Ardour>"""


def reruns_offline(request):
    """Ardour's window looks for updates, so a test runs again where there is nothing but loopback."""
    if "PANOPLY_OFFLINE" in os.environ:
        subprocess.run(["ip", "link", "set", "lo", "up"], check=True)
        return False
    unshare = ["unshare", "--net"] + ([] if os.geteuid() == 0 else ["--map-root-user"])
    environment = os.environ | {"PANOPLY_OFFLINE": "1", "PATH": os.environ["PATH"] + ":/usr/sbin"}
    again = [*unshare, sys.executable, "-m", "pytest", request.node.nodeid]
    done = subprocess.run(again, env=environment, cwd=request.config.rootpath, capture_output=True, text=True)
    assert done.returncode == 0, done.stdout + done.stderr
    return True


def polar_of(session):
    return session.find(".//Processor[@type='vst3']")


def prepare(home, time_domain, osc):
    """A session whose azimuth lane is in Touch, and which opens with the editor showing."""
    home.make_session("polar", 8, "Azimuth 1", 0.5, 0.5, seconds=SECONDS)
    session = ElementTree.parse(home.session)
    polar = polar_of(session)
    lane = polar.find(".//AutomationList")
    lane.attrib |= {"state": "Touch", "time-domain": time_domain}
    if time_domain == "AudioTime":
        lane.find("events").text = "a0 0\na564480000 0\n"
    if osc:
        chunk = polar.find(".//chunk")
        saved = base64.b64decode(chunk.text).replace(b'"osc":false', b'"osc":true ')
        chunk.text = base64.b64encode(saved).decode()
    track = session.find(".//Route[@name='track']")
    extra = session.find("Extra")
    windows = ElementTree.SubElement(
        ElementTree.SubElement(session.getroot(), "Extra") if extra is None else extra, "UI"
    )
    place = {"x-off": "100", "y-off": "100", "x-size": "-1", "y-size": "-1", "custom-ui": "1", "visible": "1"}
    ElementTree.SubElement(windows, "Window", place, name=f"P-{track.get('id')}-{polar.get('id')}")
    session.write(home.session)
    (home.settings / "config").write_text(CONFIG)
    (home.settings / "instant.xml").write_text("<instant><no-memory-warning/></instant>")
    (home.settings / f".a{home.settings.name[-1]}").touch()


class Desk:
    """Ardour on a screen of its own."""

    def __init__(self, home, start):
        self.home = home
        size = "x".join(map(str, SCREEN))
        server = start(
            *f"Xvfb -displayfd 1 -screen 0 {size}x24 -nolisten tcp -noreset -fbdir".split(), home.folder
        )
        self.environment = home.environment | {"DISPLAY": f":{server.stdout.readline().strip()}"}
        start("openbox", env=self.environment)
        eventually(lambda: self.xdotool("get_num_desktops"))
        self.ardour = start(
            "ardour",
            "--no-splash",
            "--no-announcements",
            home.session,
            env=self.environment,
            stdout=subprocess.DEVNULL,
        )
        eventually(self.shows_editor, 120)

    def xdotool(self, script):
        done = subprocess.run(
            ["xdotool", *script.split()], env=self.environment, capture_output=True, text=True
        )
        return done.stdout.strip()

    def drag(self, start, moves):
        press = f"mousemove {start[0]:.0f} {start[1]:.0f} sleep 0.3 mousedown 1 sleep 0.3"
        self.xdotool(f"{press} {moves} sleep 0.3 mouseup 1 sleep 1")

    def pixels(self):
        """Rows of blue, green and red."""
        dump = (self.home.folder / "Xvfb_screen0").read_bytes()
        width, height = SCREEN
        return np.frombuffer(dump[-4 * width * height :], np.uint8).reshape(height, width, 4)[..., :3]

    def geometry(self, name):
        """Of the window with a title that ends like this."""
        window = self.xdotool(f"search --onlyvisible --name {name}$").split()[:1]
        if not window:
            return None
        pairs = (line.split("=") for line in self.xdotool(f"getwindowgeometry --shell {window[0]}").split())
        return {key: int(value) for key, value in pairs}

    def editor_box(self):
        """Left, top, right and bottom of the editor, by the colour of its panels."""
        rows, columns = np.nonzero((self.pixels() == (37, 30, 26)).all(2))
        return (columns.min(), rows.min(), columns.max() + 1, rows.max() + 1) if len(rows) > 50_000 else None

    def shows_editor(self):
        assert self.ardour.poll() is None, "Ardour has ended"
        box = self.editor_box()
        time.sleep(1)
        return box is not None and box == self.editor_box() and box[2] - box[0] == 1120

    def find(self, is_it):
        """The middle of what is drawn in a colour on the plan."""
        left, top, right, bottom = self.editor_box()
        plan = self.pixels()[top + 60 : bottom - 150, left : left + 450].astype(int)
        rows, columns = np.nonzero(is_it(plan[..., 2], plan[..., 1], plan[..., 0]))
        return np.array([left + np.median(columns), top + 60 + np.median(rows)])

    def save(self):
        """By the key that saves, with the pointer over the editor."""
        before = self.home.session.stat().st_mtime_ns
        self.xdotool("key ctrl+s")
        eventually(lambda: self.ardour.poll() is not None or self.home.session.stat().st_mtime_ns != before)
        time.sleep(1)
        assert self.ardour.poll() is None, "Ardour has crashed"
        return ElementTree.parse(self.home.session)


# One anticlockwise turn and a little more, from the front.
CIRCLE = np.arange(3, 400, 3)


def circle_by_mouse(desk):
    source = desk.find(lambda red, green, blue: (red > 235) & (abs(green - 190) < 15) & (blue < 130))
    left, top, _, _ = desk.editor_box()
    listener = np.array([source[0], top + 363])
    radius = listener[1] - source[1]
    places = [listener - radius * np.array([np.sin(angle), np.cos(angle)]) for angle in np.radians(CIRCLE)]
    moves = " ".join(f"mousemove {x:.0f} {y:.0f} sleep 0.035" for x, y in places)
    desk.drag(source, moves)


def circle_by_osc(_):
    client = SimpleUDPClient("127.0.0.1", 4001)
    for degrees in CIRCLE:
        client.send_message("/adm/obj/1/azim", float((degrees + 180) % 360 - 180))
        time.sleep(0.035)


def heard_azimuths(bounce):
    """The direction of the energy vector on ring-8 in each 2 ms, in degrees, and not wrapped."""
    energies = (bounce.reshape(8, -1, 96) ** 2).sum(2)
    vectors = np.exp(1j * np.radians(45 * np.arange(8))) @ energies
    return np.degrees(np.unwrap(np.angle(vectors[5:])))


@pytest.mark.parametrize("time_domain", ["BeatTime", "AudioTime"])
@pytest.mark.parametrize("circle", [circle_by_mouse, circle_by_osc])
def test_a_circle_is_recorded_in_touch_saved_reopened_and_bounced(
    request, tmp_path, start, circle, time_domain
):
    if reruns_offline(request):
        return
    home = ArdourHome(tmp_path, ["polar"])
    prepare(home, time_domain, osc=circle is circle_by_osc)
    desk = Desk(home, start)
    left, top, _, _ = desk.editor_box()
    # The editor has the pointer and the focus when the space bar starts and stops the transport.
    desk.xdotool(f"mousemove {left + 20} {top + 300} sleep 0.3 click 1 sleep 0.3 key space sleep 1")
    circle(desk)
    desk.xdotool("sleep 1 key space sleep 1")
    lane = polar_of(desk.save()).find(".//AutomationList")
    desk.ardour.kill()

    assert lane.get("time-domain") == time_domain
    values = np.array([float(line.split()[1]) for line in lane.find("events").text.strip().splitlines()])
    assert values.max() > 160 and values.min() < -160, values
    heard = heard_azimuths(home.bounce())
    turn = heard[: np.argmax(heard) + 1]
    # It goes right round one way. A flash through the front would undo the turn in a few milliseconds.
    assert turn[-1] > 380 and (np.maximum.accumulate(turn) - turn).max() < 25


def test_the_corner_makes_the_window_smaller_and_larger(request, tmp_path, start):
    if reruns_offline(request):
        return
    home = ArdourHome(tmp_path, ["polar"])
    prepare(home, "BeatTime", osc=False)
    desk = Desk(home, start)
    frame = desk.geometry("Panoply.Polar.*")
    for width, height in [(920, 600), (1240, 800)]:
        left, top, right, bottom = desk.editor_box()
        half = f"mousemove_relative -- {(left + width - right) // 2} {(top + height - bottom) // 2} sleep 0.6"
        desk.drag((right - 6, bottom - 6), f"{half} {half}")
        assert desk.editor_box() == (left, top, left + width, top + height)
        resized = desk.geometry("Panoply.Polar.*")
        assert (resized["WIDTH"] - frame["WIDTH"], resized["HEIGHT"] - frame["HEIGHT"]) == (
            width - 1120,
            height - 720,
        )
    saved = base64.b64decode(polar_of(desk.save()).find(".//chunk").text)
    assert b'"size":[1240,800]' in saved
