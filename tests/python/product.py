"""The built command and bundles."""

import json
import os
import subprocess
import tempfile
from pathlib import Path

import numpy as np
import soundfile
from numpy.typing import NDArray

ROOT = Path(__file__).resolve().parents[2]
TARGET = Path(os.environ.get("PANOPLY_TARGET", ROOT / "target"))
COMMAND = TARGET / "release" / "panoply"
NAMES = {"cap": "CAP", "polar": "Polar", "panambio": "PanAmbio", "wfs": "WFS", "monitor": "Monitor"}

Samples = NDArray[np.float64]


def bundle(plugin: str) -> Path:
    return TARGET / "bundled" / f"Panoply {NAMES[plugin]}.vst3"


def panoply(*arguments: object) -> str:
    """What the command prints."""
    done = subprocess.run([COMMAND, *map(str, arguments)], capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    return done.stdout


def warnings(*arguments: object) -> list[str]:
    """The lines that the command writes to standard error, where it succeeds."""
    done = subprocess.run([COMMAND, *map(str, arguments)], capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    return done.stderr.splitlines()


def settings(text: str) -> list[str]:
    """Options for `id=value` between spaces. A word with no value is a layout."""
    return [option for word in text.split() for option in ("--set" if "=" in word else "--layout", word)]


def render(plugin: str, inputs: Samples, text: str = "", *more: object, rate: int = 48000) -> Samples:
    """`panoply render`, from channels by frames to the same."""
    with tempfile.TemporaryDirectory() as folder:
        source, result = Path(folder, "in.wav"), Path(folder, "out.wav")
        soundfile.write(source, inputs.T, rate, "FLOAT")
        panoply("render", plugin, source, result, *settings(text), *more)
        return np.asarray(soundfile.read(result, always_2d=True)[0]).T


def impulse(channel: int = 0, channels: int = 1, lead: int = 2048) -> Samples:
    inputs = np.zeros((channels, lead + 1))
    inputs[channel, lead] = 1
    return inputs


def noise(channels: int, frames: int) -> Samples:
    return np.random.default_rng(1).uniform(-0.25, 0.25, (channels, frames)).astype(np.float32).astype(float)


def speakers(layout: object) -> list[dict[str, float]]:
    return list(json.loads(panoply("layout", layout, "--json"))["LoudspeakerLayout"]["Loudspeakers"])
