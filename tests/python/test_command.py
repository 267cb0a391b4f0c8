"""The command as a user meets it."""

import json
import os
import resource
import signal
import subprocess
import tarfile

import h5py
import numpy as np
import pedalboard
import pytest
import soundfile
from conftest import eventually, refusal
from product import COMMAND, NAMES, ROOT, TARGET, noise, panoply, render, settings, speakers, warnings


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    soundfile.write("in.wav", noise(2, 5000).T, 48000, "FLOAT")


@pytest.mark.parametrize(
    "arguments, message",
    [
        ("render polar gone.wav out.wav", "gone.wav: there is no such file"),
        ("render polar in.wav no/out.wav", "no/out.wav: there is no such file or folder"),
        ("render polar in.wav ./in.wav", "never overwritten"),
        ("render polar in.wav link.wav", "never overwritten"),
        (
            "render polar moves.csv out.wav",
            "moves.csv: it is not a WAV, W64, AIFF, CAF, FLAC, MP3 or Ogg file",
        ),
        ("render polar in.wav out.flac", "only WAV is written, not .flac"),
        ("render polar in.wav out.AIFF", "only WAV is written, not .aiff"),
        ("render polar in.wav out.wav --metre 3", "write it as in 3/4"),
        ("layout quad --axes right,left", "lie along one line"),
        ("render polar in.wav out.wav --set order_1=40", "order_1 takes 1 to 31"),
        ("render polar in.wav out.wav --set azimuth=3", "as in azimuth_1"),
        ("render polar in.wav out.wav --layout ring-2", "a ring has 3 to"),
        ("render polar in.wav out.wav --layout ring-100", "Only WFS plays more than 64"),
        ("render polar in.wav out.wav --layout in.wav", "it is a WAV file, not a loudspeaker layout"),
        ("render polar in.wav out.wav --automate moves.csv", "moves.csv: line 3: gain_1 takes -60 to 12 dB"),
        ("render polar in.wav out.wav --block 0", "--block"),
        ("render panambio in.wav out.wav --set filter=sofa", "needs a file"),
        ("render panambio in.wav out.wav --load sofa=in.wav", "it is a WAV file, not a SOFA file"),
        ("render panambio in.wav out.wav --load sofa=huge.sofa", "limit"),
        ("render panambio in.wav out.wav --load sofa=cut.sofa", "cut.sofa: it is damaged or truncated"),
        ("render panambio in.wav out.wav --load measured=one.wav", "one side only"),
        ("render stereo in.wav out.wav", "the plugins are cap, polar"),
        ("layout huge.asd", "huge.asd: line 1: number"),
        ("layout /dev/zero", "not an ordinary file"),
        ("analyze locate --measurement in.wav", "needs 32 microphone positions"),
    ],
)
def test_an_error_is_one_line_with_its_cause(arguments, message, tmp_path):
    os.link("in.wav", "link.wav")
    (tmp_path / "moves.csv").write_text("time,id,value\n0,gain_1,0\n1,gain_1,loud\n")
    (tmp_path / "huge.asd").write_text(
        '<asdf><reproduction_setup><linear_array number="4000000000"/></reproduction_setup></asdf>'
    )
    with h5py.File("huge.sofa", "w") as file:
        file.create_dataset("Data.IR", (60000, 2, 1 << 30), "f8", chunks=(1, 2, 64))
        file.create_dataset("SourcePosition", (60000, 3), "f8")
    (tmp_path / "cut.sofa").write_bytes((tmp_path / "huge.sofa").read_bytes()[:900])
    soundfile.write("one.wav", np.eye(500, 2), 48000)
    assert message in refusal(*arguments.split())
    assert soundfile.info("in.wav").channels == 2


def test_a_full_disk_leaves_the_old_file(tmp_path):
    (tmp_path / "out.wav").write_text("old")
    assert "out.wav: " in refusal(
        "render", "wfs", "in.wav", "out.wav", limits=[(resource.RLIMIT_FSIZE, 100000)]
    )
    assert (tmp_path / "out.wav").read_text() == "old"


def test_a_long_render_shows_progress_in_constant_memory_and_an_interrupt_leaves_nothing(start, tmp_path):
    # Ten hours of silence, as a sparse file.
    with soundfile.SoundFile("long.wav", "w", 48000, 1, "PCM_16") as file:
        file.write(np.zeros(1))
    with open("long.wav", "r+b") as file:
        file.seek(40)
        file.write((3456000000).to_bytes(4, "little"))
        file.truncate(44 + 3456000000)
    terminal, inside = os.openpty()
    process = start(COMMAND, "render", "polar", "long.wav", "out.wav", stderr=inside, env={"TERM": "xterm"})
    eventually(lambda: any(part.stat().st_size > 100e6 for part in tmp_path.glob(".panoply-*")))
    with open(f"/proc/{process.pid}/status") as status:
        assert int(next(line for line in status if line.startswith("VmHWM")).split()[1]) < 30000
    assert b"% " in os.read(terminal, 4096)
    process.send_signal(signal.SIGINT)
    assert process.wait(20) == 1 and sorted(os.listdir()) == ["in.wav", "long.wav"]


def test_automation_gives_the_same_file_at_every_block_size():
    moves = ["--automate", ROOT / "shared/formats/tests/fixtures/moves.csv"]
    renders = [render("polar", noise(1, 9000), "", *moves, "--block", block) for block in (1, 735, 4096)]
    assert all(np.array_equal(each, renders[0]) for each in renders)
    assert [np.argmax(renders[0][:, part].std(1)) for part in (slice(100), slice(8000, None))] == [7, 3]


def test_layouts_and_parameters_are_listed():
    assert [(each["Channel"], each["Azimuth"]) for each in speakers("lrc")] == [(1, 30), (2, -30), (3, 0)]
    assert "32 loudspeakers" in panoply("layout", "square-32")
    assert all("output_gain" in panoply("params", plugin) for plugin in NAMES)
    assert {"id": "center_gain", "default": -6}.items() <= json.loads(
        panoply("params", "panambio", "--json")
    )[4].items()


def analyze(*arguments):
    result = json.loads(panoply("analyze", *arguments, "--json", "--plot", "plot.png"))
    assert os.path.getsize("plot.png") > 10000 and panoply("analyze", *arguments).count("\n") > 1
    return result


def test_each_analysis_prints_and_plots():
    field = analyze("field", *settings("x_1=4 y_1=1"))
    assert abs(field["level_error_db"]) < 1 and field["direction"] == pytest.approx(14, abs=1)
    polar = analyze(
        "field", "polar", *settings("method_1=ambisonic decoder_1=0 azimuth_1=60"), "--frequency", 100
    )
    assert abs(polar["level_error_db"]) < 0.1 and abs(polar["direction_error"]) < 1
    located = analyze("locate", "--set", "y_1=-1", "--zone", "0,0.3", "--zone", "-0.5,0", "--map")
    assert [zone["direction"] for zone in located["zones"]] == pytest.approx([-14, -14], abs=2)
    assert len(located["map"]) == 81
    assert "no regular wavefronts" in panoply("analyze", "locate", "polar", "--set", "pattern_1=0")
    colour = analyze("coloration", "--spacing", 0.25)
    assert colour["index_db"]["flat"] == pytest.approx(17.0, abs=1) and not colour["passes"]


def test_panning_is_judged_as_it_is_rendered():
    result = analyze("panning", "--layout", "7.1.4")
    assert result["covered_percent"] == pytest.approx(50, abs=1) and result["direction_error"]["most"] < 8
    (entry,) = [each for each in result["directions"] if (each["azimuth"], each["elevation"]) == (60, 45)]
    energies = render("polar", np.ones((1, 1)), "7.1.4 azimuth_1=60 elevation_1=45")[:, 0] ** 2
    round_, up = np.radians([[each["Azimuth"], each["Elevation"]] for each in speakers("7.1.4")]).T
    vector = np.array([np.cos(round_) * np.cos(up), np.sin(round_) * np.cos(up), np.sin(up)]) @ energies
    assert entry["energy_length"] == pytest.approx(np.linalg.norm(vector) / energies.sum(), abs=2e-3)
    assert entry["loudness_db"] == pytest.approx(10 * np.log10(energies.sum()), abs=0.01)
    assert "along the horizon" in panoply("analyze", "panning")


def test_the_field_counts_height():
    overhead = "7.1.4 azimuth_1=45 elevation_1=30 order_1=31 point_sources=on"
    field = analyze("field", "polar", *settings(overhead), "--frequency", 200, "--radius", 0.2)
    assert field["elevation"] == pytest.approx(30, abs=1) and field["area_error_db"] < -20


def test_a_measurement_is_located():
    angles, time = np.radians(np.arange(0, 360, 2) - 140)[:, None], np.arange(4800) / 48000
    waves = (1 + np.cos(angles)) / 4 * np.cos(2 * np.pi * 900 * (time + 0.86 * np.cos(angles) / 343))
    soundfile.write("circle.wav", waves.T, 48000)
    assert analyze("locate", "--measurement", "circle.wav")["zones"][0]["direction"] == pytest.approx(
        140, abs=1
    )


def test_the_package_works_where_it_is_unpacked(tmp_path):
    with tarfile.open(max((TARGET / "package").glob("*.tar.gz"), key=os.path.getmtime)) as archive:
        archive.extractall()
    (root,) = tmp_path.glob("panoply-*")
    assert all(
        (root / name).stat().st_size > 500
        for name in ("INSTALL.md", "LICENSE-MIT", "LICENSE-APACHE", "THIRD-PARTY.txt")
    )
    assert (root / "extras/ardour/panoply_setup.lua").exists()
    subprocess.run([root / "panoply", "render", "cap", "in.wav", "out.wav"], check=True)
    assert soundfile.read("out.wav")[0].std() > 0.01
    for name in NAMES.values():
        plugin = pedalboard.VST3Plugin(str(root / f"Panoply {name}.vst3"))
        assert plugin.process(noise(8, 4000).astype(np.float32), 48000).std() > 1e-3
        assert (root / f"Panoply {name}.clap").exists()


def test_render_reports_its_peak_and_warns_when_that_is_over_full_scale(tmp_path):
    soundfile.write(tmp_path / "in.wav", np.full(4800, 0.5), 48000, "FLOAT")
    for gain, peak, is_over in [(0, "-6.0", False), (9, "+3.0", True)]:
        files = [tmp_path / "in.wav", tmp_path / "out.wav"]
        command = [COMMAND, "render", "polar", *files, "--layout", "mono", "--set", f"gain_1={gain}"]
        done = subprocess.run(command, capture_output=True, text=True, check=True)
        assert done.stdout == f"peak: {peak} dBFS\n"
        assert ("over full scale; lower output_gain by 3.0 dB" in done.stderr) == is_over


def test_a_layouts_doubts_name_their_flags_and_the_flags_settle_them(tmp_path):
    (tmp_path / "plan.csv").write_text("x,y,trim,make\n-100,173.205,0,a\n100,173.205,-6,b\n")
    said = "\n".join(warnings("layout", "plan.csv"))
    assert all(words in said for words in ['"make" is not used', "--axes", "--length-unit", "--gain-unit"])
    flags = ["--axes", "right,front", "--length-unit", "cm", "--gain-unit", "dB"]
    assert len(warnings("render", "polar", "in.wav", "out.wav", "--layout", "plan.csv", *flags)) == 1
    for more, radius in [([], 2), (["--size", "10 ft"], 3.048)]:
        room = json.loads(panoply("layout", "plan.csv", "--json", *flags, *more))["LoudspeakerLayout"]
        found = [[each[key] for key in ("Azimuth", "Radius", "Gain")] for each in room["Loudspeakers"]]
        assert np.allclose(found, [[30, radius, 1], [-30, radius, 0.501]], atol=1e-3)
    assert "--azimuths has no effect" in warnings("layout", "plan.csv", *flags, "--azimuths", "clockwise")[1]


@pytest.mark.parametrize(
    "table",
    [
        "time,azimuth_1,gain_1\n0,0,0\n0.04,90,-6",
        "time,id,value\n0 s,azimuth_1,0 deg\n40 ms,azimuth_1,1.57079633 rad\n"
        "0:00,gain_1,100%\n0:00.04,gain_1,-6 dB",
        "time (ms);azimuth_1 (rad);gain_1 (dB)\n0;0;0\n40;1,57079633;-6",
    ],
)
def test_automation_means_the_same_in_any_form(table, tmp_path):
    (tmp_path / "plain.csv").write_text(
        "time,id,value\n0,azimuth_1,0\n0.04,azimuth_1,90\n0,gain_1,0\n0.04,gain_1,-6"
    )
    (tmp_path / "other.csv").write_text(table)
    plain, other = (
        render("polar", noise(1, 4800), "", "--automate", f"{name}.csv") for name in ("plain", "other")
    )
    assert abs(plain - other).max() < 1e-6 and np.argmax(plain[:, 3000:].std(1)) == 2


@pytest.mark.parametrize("plugin, lane", [("polar", "azimuth_3"), ("cap", "azimuth_3"), ("wfs", "y_3")])
def test_channels_and_lanes_that_play_nothing_are_named(plugin, lane, tmp_path):
    soundfile.write("four.wav", noise(4, 500).T / 8, 48000)
    (tmp_path / "moves.csv").write_text(f"time,{lane}\n0,0\n1,5")
    command = ["render", plugin, "four.wav", "out.wav", "--automate", "moves.csv"]
    for sources in (1, 2):
        channels, lanes = warnings(*command, "--set", f"sources={sources}")
        assert f"channels 3 and 4 are not played, since sources is {sources}" in channels
        assert f"nothing is moved by {lane}, since sources is {sources}" in lanes
    assert warnings(*command, "--set", "sources=4") == []


def test_halves_that_cancel_are_warned_of_until_they_are_moved_apart():
    half = noise(1, 5000)[0]
    soundfile.write("wide.wav", np.stack([half, -0.9 * half], 1), 48000, "FLOAT")
    assert "its two channels cancel" in warnings("render", "polar", "wide.wav", "out.wav")[0]
    assert warnings("render", "polar", "wide.wav", "out.wav", "--set", "width=60") == []
    assert warnings("render", "polar", "in.wav", "out.wav") == []


@pytest.mark.parametrize(
    "text, timeline, degrees",
    [
        ("", "--start 1", 90),
        ("motion_rate=-0.25", "--start 1", -90),
        # A bar of 3/4 at 90 a minute lasts 2 s.
        ("motion_sync=1-bar", "--start 0.25 --tempo 90 --metre 3/4", 45),
    ],
)
def test_motion_follows_the_timeline_that_render_is_given(text, timeline, degrees):
    gains = render("polar", np.ones((1, 1)), f"motion=spin {text}", *timeline.split())[:, 0]
    heard = np.degrees(np.angle(np.exp(1j * np.radians(45 * np.arange(8))) @ gains**2))
    assert heard == pytest.approx(degrees, abs=1)
