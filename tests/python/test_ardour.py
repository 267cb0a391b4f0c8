"""The VST3 bundles on a track in headless Ardour: saved, opened again and bounced."""

import os
import shutil
import subprocess
from pathlib import Path
from xml.etree import ElementTree

import numpy as np
import pytest
import soundfile
from product import NAMES, bundle, render

SCRIPTS = Path(__file__).parent / "ardour"
ARDOUR = next(name for name in ("ardour7", "ardour8") if shutil.which(f"{name}-lua"))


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
    library = Path("/usr/lib", ARDOUR)
    environment = {"HOME": str(tmp_path), "PATH": os.environ["PATH"], "LD_LIBRARY_PATH": str(library)}

    def run(*arguments):
        done = subprocess.run(
            list(map(str, arguments)), env=environment, capture_output=True, text=True, timeout=200
        )
        assert done.returncode == 0, done.stdout + done.stderr
        return done.stdout + done.stderr

    shutil.copytree(SCRIPTS, tmp_path / ".config" / ARDOUR / "scripts", ignore=lambda *_: ["session.lua"])
    for each in (bundle(plugin), bundle("monitor")):
        # The copy keeps its time, since Ardour distrusts a scan that is no newer than the bundle.
        run(library / "ardour-vst3-scanner", "-f", shutil.copytree(each, tmp_path / ".vst3" / each.name))
    shares = [(end + limit) / (2 * limit) for end in ends]
    said = run(
        f"{ARDOUR}-lua",
        SCRIPTS / "session.lua",
        tmp_path / "test",
        f"Panoply {NAMES[plugin]}",
        channels,
        name,
        *shares,
        *headphones,
    )
    assert "saved" in said, said
    # Ardour 7.3's Lua cannot set the session's range. Its clock ticks 282,240,000 times a second.
    session = ElementTree.parse(tmp_path / "test/test.ardour")
    extent = {"start": "a0", "end": f"a{2 * 282240000}", "flags": "IsSessionRange", "locked": "0"}
    ElementTree.SubElement(session.find("Locations"), "Location", extent, id="999999", name="session")
    session.write(tmp_path / "test/test.ardour")
    run(f"{ARDOUR}-export", "-b", "float", "-o", tmp_path / "bounce.wav", tmp_path / "test", "test")

    bounce = soundfile.read(tmp_path / "bounce.wav")[0].T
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
