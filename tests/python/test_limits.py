"""Every reader on the worst files that its limit of size allows, with memory and processor time capped."""

import resource
from pathlib import Path

import h5py
import numpy as np
import pytest
import soundfile
from conftest import capped, refusal
from product import noise

MEGABYTE = 1 << 20
# What the command needs with no file at all, and for each byte of one.
BASE_BYTES = 150 * MEGABYTE
BYTES_A_BYTE = 12
# Many times what these need. Work that grew with the square of the size would take hours.
PROCESSOR_SECONDS = 60

RENDER = "render monitor in.wav out.wav --layout stereo"
READERS = {
    "layout": ("layout file", 16),
    "automation": ("render polar in.wav out.wav --automate file", 64),
    "preset": (f"{RENDER} --preset file", 128),
    "headphones": (f"{RENDER} --load headphones=file", 1),
    "sofa": (f"{RENDER} --load sofa=file", 256),
}
PRESET = '{"format":2,"plugin":"monitor",'
# The reader, what the file starts with, what fills it, and what it ends with. A # counts up.
WORST = [
    ("layout", "azimuth,distance\n", "1,", ""),
    ("layout", "", "azimuth ", "\n1"),
    ("layout", "", "1 ", ""),
    ("layout", "", "a,b;c d\n", ""),
    ("layout", "azimuth,,name\n", "1,2,a\n", ""),
    ("layout", "azimuth,imaginary\n", "1,yes\n", ""),
    ("layout", 'azimuth,name\n1,"', "a\n", '"'),
    ("layout", '"', "a,\n", ""),
    ("layout", "azimuth\n", "\n", "1"),
    ("layout", "azimuth\n", "," * 60_000 + "\n", "1"),
    ("layout", "", "a " * 30_000 + "\n", ""),
    ("layout", '[{"Azimuth":', "[", ""),
    ("layout", '[{"Azimuth":0,', '"key#":0,', '"z":0}]'),
    ("layout", "[", '{"Azimuth":0,"IsImaginary":true},', "{}]"),
    ("layout", '[{"Azimuth":0,"Name":"', "a", '"}]'),
    ("layout", "<layout>", "<a/>", "</layout>"),
    ("layout", "<layout><speaker ", 'a#="1" ', "/></layout>"),
    ("layout", "<layout>", "<!-- a -->", "<speaker/></layout>"),
    ("layout", '<layout><speaker label="', "&amp;", '"/></layout>'),
    ("layout", "<layout>", "a&amp;", "<speaker/></layout>"),
    ("layout", "<SPEAKER_SETUP>", "<SPEAKER_GROUP>", ""),
    ("layout", "<panningConfiguration>", f"<virtualspeaker{' ' * 80}/>", "</panningConfiguration>"),
    ("layout", "<OutputConfig><Outputs>", f"<Output{' ' * 80}/>", "</Outputs></OutputConfig>"),
    ("layout", "<asdf><reproduction_setup>", f"<skip{' ' * 80}/>", "</reproduction_setup></asdf>"),
    ("layout", "- {channel: 0, names: [", "a,", "]}"),
    ("layout", "/version 3\n/speakers/{\nadd_spkr ", "1 ", ""),
    ("layout", "/version 3\n/speakers/{\n", "add_spkr a 1 0 0\n", "/}"),
    ("automation", "time,id,value\n", "1,", ""),
    ("automation", "time,id,value\n", "#,gain_1,0\n", ""),
    ("automation", "time,gain_1,gain_2,gain_3,gain_4\n", "0,0,0,0,0\n", ""),
    ("automation", "time,id,value\n", "\n", "0,gain_1,0"),
    ("preset", PRESET + '"params":{', '"key#":0,', '"z":0}}'),
    ("preset", PRESET, '"key#":0,', '"z":0}'),
    ("preset", PRESET + '"layout":', "[", ""),
    ("preset", PRESET + '"sofa":{"rate":48000,"directions":[', "[0,0,0],", "[0,0,0]]}}"),
    ("preset", PRESET + '"fir":{"rate":48000,"channels":[', '"",', '""]}}'),
    ("headphones", "", "Filter 1: ON PK Fc 100 Hz Gain 0 dB Q 1\n", ""),
    ("headphones", "Filter 1: ", "ON ", ""),
]


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    soundfile.write("in.wav", noise(2, 500).T, 48000)
    yield
    Path("file").unlink()


def assert_is_read_or_refused(command, size):
    limits = {resource.RLIMIT_AS: BASE_BYTES + BYTES_A_BYTE * size, resource.RLIMIT_CPU: PROCESSOR_SECONDS}
    done = capped(command.split(), limits)
    assert done.returncode in (0, 1) and len(done.stderr) < 4000, done.stderr[:1000]
    assert done.returncode == 0 or done.stderr.startswith("panoply: file: "), done.stderr


@pytest.mark.parametrize("reader, start, filling, end", WORST, ids=lambda value: value[:24])
def test_under_its_limit_a_file_costs_in_proportion_to_its_size(reader, start, filling, end):
    command, megabytes = READERS[reader]
    count = (megabytes * MEGABYTE - 200) // len(filling.replace("#", "1234567"))
    body = "".join(filling.replace("#", str(n)) for n in range(count)) if "#" in filling else filling * count
    assert_is_read_or_refused(command, Path("file").write_text(start + body + end))


def test_yaml_that_is_just_within_its_own_limit_costs_in_proportion():
    for filling in ("a,", "[],", "{a: b},"):
        names = filling * ((MEGABYTE - 100) // len(filling))
        assert_is_read_or_refused(
            "layout file", Path("file").write_text(f"- {{channel: 0, names: [{names}]}}")
        )


def test_the_largest_sofa_file_costs_in_proportion_to_its_values():
    directions, taps = 65536, 256
    with h5py.File("file", "w") as file:
        file.create_dataset("Data.IR", (directions, 2, taps), "f4", chunks=(256, 2, taps), compression="gzip")
        file["Data.IR"][:, :, 10] = 1
        file["Data.SamplingRate"] = [48000.0]
        file["SourcePosition"] = np.random.default_rng(2).uniform([0, -90, 1], [360, 90, 1], (directions, 3))
    assert_is_read_or_refused(READERS["sofa"][0], directions * 2 * taps)


@pytest.mark.parametrize("reader", READERS)
def test_past_its_limit_a_file_is_refused_unread(reader):
    command, megabytes = READERS[reader]
    with open("file", "wb") as file:
        file.truncate(megabytes * MEGABYTE + 1)
    assert f"the limit is {megabytes} MB" in refusal(
        *command.split(), limits={resource.RLIMIT_AS: BASE_BYTES}
    )
