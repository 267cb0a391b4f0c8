"""An Ardour installation of a test's own, with the built bundles scanned."""

import os
import shutil
import subprocess
from pathlib import Path
from xml.etree import ElementTree

import soundfile
from product import NAMES, ROOT, Samples, bundle

SCRIPTS = Path(__file__).parent / "ardour"
SETUP_SCRIPT = ROOT / "extras/ardour/panoply_setup.lua"
ARDOUR = next(name for name in ("ardour7", "ardour8") if shutil.which(f"{name}-lua"))
LIBRARY = Path("/usr/lib", ARDOUR)
# Ardour's clock, in audio time.
TICKS_A_SECOND = 282_240_000
TRIES = 5
SECONDS_A_TRY = 60


class ArdourHome:
    """A home folder with Ardour's settings, the bundles and one session."""

    def __init__(self, folder: Path, plugins: list[str]) -> None:
        self.folder = folder
        self.settings = folder / ".config" / ARDOUR
        self.session = folder / "test" / "test.ardour"
        self.environment = {"HOME": str(folder), "PATH": os.environ["PATH"], "LD_LIBRARY_PATH": str(LIBRARY)}
        shutil.copytree(SCRIPTS, self.settings / "scripts", ignore=lambda *_: ["session.lua", "setup.lua"])
        for plugin in plugins:
            # The copy keeps its time, since Ardour distrusts a scan that is no newer than the bundle.
            copy = shutil.copytree(bundle(plugin), folder / ".vst3" / bundle(plugin).name)
            self.run(LIBRARY / "ardour-vst3-scanner", "-f", copy)

    def run(self, *arguments: object, clear: Path | None = None) -> str:
        """What one of Ardour's programs prints. The folder `clear` is removed before each try.

        Ardour 7.3 now and then dies or hangs in its own code at the end of an export or of a session.
        A program that does is tried again; a fault of the plugin's would recur.
        """
        command = ["timeout", "--signal=KILL", str(SECONDS_A_TRY), *map(str, arguments)]
        for _ in range(TRIES):
            if clear:
                shutil.rmtree(clear, ignore_errors=True)
            done = subprocess.run(command, env=self.environment, capture_output=True, text=True)
            if 0 <= done.returncode < 128:
                break
        assert done.returncode == 0, done.stdout + done.stderr
        return done.stdout + done.stderr

    def make_session(self, plugin: str, *arguments: object, seconds: int) -> None:
        """Runs session.lua, which names the arguments."""
        self.make_session_by("session.lua", f"Panoply {NAMES[plugin]}", *arguments, seconds=seconds)

    def make_session_by(self, script: str, *arguments: object, seconds: int) -> None:
        """Runs one of the tests' scripts, with the session's folder before its other arguments."""
        folder = self.session.parent
        said = self.run(f"{ARDOUR}-lua", SCRIPTS / script, folder, *arguments, clear=folder)
        assert "saved" in said and "ERROR" not in said, said
        # Ardour 7.3's Lua cannot set the session's range.
        session = ElementTree.parse(self.session)
        locations = session.find("Locations")
        assert locations is not None
        extent = {
            "start": "a0",
            "end": f"a{seconds * TICKS_A_SECOND}",
            "flags": "IsSessionRange",
            "locked": "0",
        }
        ElementTree.SubElement(locations, "Location", extent, id="999999", name="session")
        session.write(self.session)

    def bounce(self) -> Samples:
        """Opens the saved session again and exports its master, as channels by frames."""
        path = self.folder / "bounce.wav"
        self.run(f"{ARDOUR}-export", "-b", "float", "-o", path, self.session.parent, "test")
        channels: Samples = soundfile.read(path)[0].T
        return channels
