"""The command, the archive and the installer for Windows, under Wine."""

import os
import shutil
import subprocess
import zipfile

import numpy as np
import pytest
import soundfile
import wine
from conftest import eventually
from product import NAMES, TARGET, noise, panoply, settings

pytestmark = pytest.mark.wine

COMMAND = wine.BUILD / "release" / "panoply.exe"
PROGRAMS = wine.PREFIX / "drive_c" / "Program Files"


@pytest.fixture(scope="module")
def windows():
    with wine.session() as environment:
        yield environment


def newest(pattern):
    return max((TARGET / "package").glob(pattern), key=os.path.getmtime)


@pytest.mark.parametrize(
    "plugin, channels, text",
    [
        ("cap", 2, "sources=2 azimuth_1=120 yaw=20 highs=xtc"),
        ("polar", 2, "7.1.4 sources=2 azimuth_1=70 elevation_1=30 motion=spin"),
        ("polar", 1, "listen=binaural ambience=0.5 motion=spin"),
        ("panambio", 6, ""),
        ("wfs", 2, "sources=2 x_1=4 y_1=1 x_2=1 motion=spin"),
        ("monitor", 6, "5.1 listen=binaural yaw=25"),
    ],
)
def test_renders_agree_with_linux(windows, tmp_path, plugin, channels, text):
    soundfile.write(tmp_path / "in.wav", noise(channels, 48000).T, 48000, "FLOAT")
    panoply("render", plugin, tmp_path / "in.wav", tmp_path / "linux.wav", *settings(text))
    wine.run(windows, COMMAND, "render", plugin, "in.wav", "windows.wav", *settings(text), folder=tmp_path)
    on_linux, on_windows = (soundfile.read(tmp_path / f"{name}.wav")[0] for name in ("linux", "windows"))
    print(f"{plugin} differs by {abs(on_linux - on_windows).max():.1e}")
    assert on_linux.std() > 1e-3 and abs(on_linux - on_windows).max() < 1e-5


def test_paths_may_have_spaces_any_letters_and_another_drive(windows):
    folder = wine.PREFIX / "drive_d" / "Größe 音楽"
    shutil.rmtree(folder, ignore_errors=True)
    folder.mkdir()
    soundfile.write(folder / "ein Ton.wav", noise(1, 4800).T, 48000, "FLOAT")
    (folder / "Saal ü.csv").write_text("azimuth,distance\r\n0,2\r\n120,2\r\n-120,2\r\n")
    source, result, room = (
        f"D:\\{folder.name}\\{name}" for name in ("ein Ton.wav", "résultat.wav", "Saal ü.csv")
    )
    # The second render replaces the first.
    for _ in range(2):
        wine.run(windows, COMMAND, "render", "polar", source, result, "--layout", room)
    feeds = soundfile.read(folder / "résultat.wav")[0]
    assert feeds.shape[1] == 3 and np.argmax(feeds.std(axis=0)) == 0
    assert len(list(folder.iterdir())) == 3


def test_the_archive_works_where_it_is_unpacked(windows, tmp_path):
    with zipfile.ZipFile(newest("*windows*.zip")) as archive:
        archive.extractall(tmp_path)
    (root,) = tmp_path.glob("panoply-*")
    assert "quad" in wine.run(windows, root / "panoply.exe", "layout", "quad")
    for name in NAMES.values():
        assert (root / f"Panoply {name}.vst3/Contents/x86_64-win/Panoply {name}.vst3").is_file()
        assert (root / f"Panoply {name}.clap").is_file()


def test_the_installer_and_the_uninstaller(windows):
    common = PROGRAMS / "Common Files"
    other = common / "VST3" / "Another maker's.vst3"
    other.mkdir(parents=True, exist_ok=True)
    key = r"HKLM\Software\Microsoft\Windows\CurrentVersion\Uninstall\Panoply"

    def is_listed():
        quiet = {"stdout": subprocess.DEVNULL, "stderr": subprocess.DEVNULL}
        return subprocess.run(["wine", "reg", "query", key, "/reg:64"], env=windows, **quiet).returncode == 0

    # The second installation is an upgrade.
    for _ in range(2):
        wine.run(windows, newest("*-setup.exe"), "/S")
    for name in NAMES.values():
        library = f"Panoply {name}.vst3/Contents/x86_64-win/Panoply {name}.vst3"
        assert (common / "VST3" / library).read_bytes() == (wine.BUILD / "bundled" / library).read_bytes()
        assert (common / "CLAP" / f"Panoply {name}.clap").is_file()
    assert "quad" in wine.run(windows, PROGRAMS / "Panoply/panoply.exe", "layout", "quad") and is_listed()

    wine.run(windows, PROGRAMS / "Panoply/uninstall.exe", "/S")
    eventually(lambda: not (PROGRAMS / "Panoply").exists() and not is_listed())
    assert [*common.glob("VST3/*"), *common.glob("CLAP/*")] == [other]
