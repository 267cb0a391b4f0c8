"""Wine, in a prefix and on a screen of the tests' own. As a program, it runs its arguments there."""

import contextlib
import os
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from pathlib import Path

from product import TARGET

PREFIX = TARGET / "cross" / "wine"
BUILD = TARGET / "cross" / "x86_64-pc-windows-gnu"
# Rust takes its random numbers from a library that Wine 8 lacks. This stand-in is never shipped.
STAND_IN = """
#include <windows.h>
BOOLEAN NTAPI SystemFunction036(PVOID, ULONG);
__declspec(dllexport) BOOL WINAPI ProcessPrng(PBYTE bytes, SIZE_T count) {
    return SystemFunction036(bytes, (ULONG)count);
}
"""


def make_prefix(environment: dict[str, str]) -> None:
    library = PREFIX / "drive_c/windows/system32/bcryptprimitives.dll"
    if library.exists():
        return
    PREFIX.mkdir(parents=True, exist_ok=True)
    subprocess.run(["wineboot", "--init"], env=environment, check=True, stderr=subprocess.DEVNULL)
    # The tests' second drive.
    (PREFIX / "drive_d").mkdir(exist_ok=True)
    (PREFIX / "dosdevices/d:").unlink(missing_ok=True)
    (PREFIX / "dosdevices/d:").symlink_to("../drive_d")
    if not library.exists():
        compiler = ["x86_64-w64-mingw32-gcc", "-shared", "-x", "c", "-", "-o", str(library), "-ladvapi32"]
        subprocess.run(compiler, input=STAND_IN, text=True, check=True)


@contextlib.contextmanager
def session() -> Iterator[dict[str, str]]:
    """The environment to run `wine` in. Nothing of Wine's is left running afterwards."""
    xvfb = "Xvfb -displayfd 1 -screen 0 1600x1100x24 -nolisten tcp -noreset".split()
    with subprocess.Popen(xvfb, stdout=subprocess.PIPE, stderr=subprocess.DEVNULL, text=True) as screen:
        assert screen.stdout
        environment = os.environ | {
            "DISPLAY": f":{screen.stdout.readline().strip()}",
            "LC_ALL": "C.UTF-8",
            "WINEPREFIX": str(PREFIX),
            "WINEDEBUG": "-all",
            # Wine would offer to download .NET and a browser, and write into the user's menus.
            "WINEDLLOVERRIDES": "mscoree,mshtml,winemenubuilder.exe=",
        }
        # Links then go where they do on Windows.
        for name in ("PANOPLY_ROOMS", "XDG_RUNTIME_DIR"):
            environment.pop(name, None)
        try:
            make_prefix(environment)
            yield environment
        finally:
            subprocess.run(["wineserver", "--kill"], env=environment)
            subprocess.run(["wineserver", "--wait"], env=environment)
            screen.terminate()


def run(environment: dict[str, str], *arguments: object, folder: Path | None = None) -> str:
    """What a program for Windows prints, where it succeeds."""
    # Wine's servers would keep a pipe open.
    with tempfile.TemporaryFile("w+", encoding="utf-8") as output:
        command = ["wine", *map(str, arguments)]
        done = subprocess.run(command, env=environment, cwd=folder, stdout=output, stderr=output, timeout=600)
        output.seek(0)
        printed = output.read()
    assert done.returncode == 0, printed
    return printed


if __name__ == "__main__":
    with session() as wine:
        status = subprocess.run(["wine", *sys.argv[1:]], env=wine).returncode
    sys.exit(status)
