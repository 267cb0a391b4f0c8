"""Audio files in and out of the command, against libsndfile."""

import os
import struct
from pathlib import Path

import numpy as np
import pytest
import soundfile
from conftest import capped, refusal
from product import noise, panoply, settings


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def as_read(path, channels):
    """What the command reads of a file, as frames by channels."""
    panoply("render", "polar", path, "out.wav", "--set", "bypass=on", "--set", f"sources={channels}")
    return soundfile.read("out.wav")[0][:, :channels]


@pytest.mark.parametrize(
    "kind, subtype",
    [("WAV", subtype) for subtype in ("PCM_U8", "PCM_16", "PCM_24", "PCM_32", "FLOAT", "DOUBLE")]
    + [(kind, subtype) for kind in ("WAVEX", "RF64", "W64", "AIFF", "CAF") for subtype in ("PCM_24", "FLOAT")]
    + [("FLAC", "PCM_16"), ("FLAC", "PCM_24"), ("AIFF", "PCM_16"), ("CAF", "PCM_16")],
)
@pytest.mark.parametrize("channels", [1, 6, 8])
def test_audio_is_read_as_libsndfile_reads_it(kind, subtype, channels):
    soundfile.write("sound", noise(channels, 30011).T, 44100, subtype, format=kind)
    assert abs(as_read("sound", channels) - soundfile.read("sound", always_2d=True)[0]).max() < 1e-7
    assert (soundfile.info("out.wav").samplerate, soundfile.info("out.wav").subtype) == (44100, "FLOAT")
    os.truncate("sound", os.path.getsize("sound") * 2 // 3)
    assert "sound: it is" in refusal("render", "polar", "sound", "cut.wav", "--set", f"sources={channels}")


@pytest.mark.parametrize("kind, subtype", [("MP3", None), ("OGG", "VORBIS"), ("CAF", "ALAC_16")])
def test_a_compressed_file_starts_and_ends_on_the_same_samples(kind, subtype):
    tones = 0.25 * np.sin(2 * np.pi * np.outer(np.arange(30011), [440, 1000]) / 44100)
    soundfile.write("sound", tones, 44100, subtype, format=kind)
    read = as_read("sound", 2)
    assert read.shape == tones.shape and abs(read - soundfile.read("sound")[0]).max() < 1e-4


def id3_tag(size):
    return b"ID3\4\0\0" + bytes(size >> shift & 0x7F for shift in (21, 14, 7, 0)) + bytes(size)


def with_sizes(content, order, sizes):
    """Each of `sizes` is a chunk's name, how far after it a number stands, its format, and its new value."""
    content = bytearray(content)
    for name, offset, kind, value in sizes:
        struct.pack_into(order + kind, content, content.index(name) + offset, value)
    return bytes(content)


# What programs write to a pipe, where they cannot go back to fill the sizes in.
PIPED = [
    ("WAV", "<", [(b"RIFF", 4, "I", size), (b"data", 4, "I", size)]) for size in (0, 0x7FFFF000, 0xFFFFFFFF)
] + [
    ("WAV", "<", [(b"RIFF", 4, "I", 36), (b"data", 4, "I", 0)]),
    ("RF64", "<", [(b"ds64", offset, "Q", 0) for offset in (8, 16, 24)]),
    ("W64", "<", [(b"riff", 16, "q", -1), (b"data", 16, "q", 2**63 - 1)]),
    ("AIFF", ">", [(b"FORM", 4, "I", 0), (b"COMM", 10, "I", 0), (b"SSND", 4, "I", 0)]),
    (
        "AIFF",
        ">",
        [(b"FORM", 4, "I", 0x7F000050), (b"COMM", 10, "I", 0x1FC00000), (b"SSND", 4, "I", 0x7F000008)],
    ),
    ("CAF", ">", [(b"data", 4, "q", -1)]),
    ("FLAC", ">", [(b"fLaC", 22, "I", 0)]),
]


@pytest.mark.parametrize("kind, order, sizes", PIPED)
def test_a_piped_file_is_read_whole(kind, order, sizes):
    soundfile.write("sound", noise(2, 5000).T, 48000, "PCM_16", format=kind)
    Path("piped").write_bytes(with_sizes(Path("sound").read_bytes(), order, sizes))
    assert np.array_equal(as_read("piped", 2), soundfile.read("sound")[0])


@pytest.mark.parametrize("kind", ["FLAC", "WAV", "MP3"])
def test_a_tag_in_front_changes_nothing(kind):
    soundfile.write("sound", noise(2, 5000).T, 48000, format=kind)
    Path("tagged").write_bytes(id3_tag(70_000) + Path("sound").read_bytes())
    assert np.array_equal(as_read("tagged", 2), as_read("sound", 2))


@pytest.mark.parametrize(
    "text, mask",
    [
        ("mono", 0x4),
        ("stereo", 0x3),
        ("quad", 0x33),
        ("5.1", 0x3F),
        ("7.1", 0x63F),
        ("5.1.4", 0x2D03F),
        ("7.1.4", 0x2D63F),
        ("7.1.4 listen=binaural", 0x3),
        ("ring-8", 0),
        ("22.2", 0),
    ],
)
def test_a_standard_layout_has_its_channel_mask(text, mask):
    soundfile.write("in.wav", noise(1, 100).T, 48000)
    panoply("render", "polar", "in.wav", "out.wav", *settings(text))
    content = Path("out.wav").read_bytes()
    assert struct.unpack_from("<I", content, content.index(b"fmt ") + 28) == (mask,)


@pytest.mark.parametrize("kind", ["W64", "AIFF", "CAF", "FLAC", "MP3", "OGG"])
def test_a_mutated_file_is_rendered_or_refused(kind):
    soundfile.write("sound", noise(2, 3000).T, 48000, format=kind)
    seed = Path("sound").read_bytes()
    random = np.random.default_rng(5)
    statuses = set()
    for _ in range(int(os.environ.get("PANOPLY_FUZZ", 4000)) // 25):
        content = bytearray(seed)
        # Most of what can go wrong is in the headers.
        for place in random.integers(0, random.choice([128, len(seed)]), random.integers(1, 4)):
            content[place] = random.choice([0, 0x7F, 0xFF, random.integers(256)])
        Path("mutated").write_bytes(content)
        done = capped(["render", "polar", "mutated", "out.wav", "--layout", "stereo"])
        assert done.returncode in (0, 1) and "panicked" not in done.stderr, done.stderr
        statuses.add(done.returncode)
    assert statuses == {0, 1}
