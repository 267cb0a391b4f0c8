"""Measured rooms, heads in other conventions, and headphone corrections, through the command."""

import subprocess

import h5py
import numpy as np
import pytest
import sofa
import soundfile
from product import COMMAND, impulse, render
from scipy import signal

QUAD = [45, -45, 135, -135]
TURNS = range(-90, 91, 15)
# Each loudspeaker and each turn has an echo at a time of its own, so the output shows which one played.
ECHO = 20000


def echo_time(speaker, turn):
    return ECHO + 1500 * TURNS.index(turn) + 300 * speaker


def room_response(speaker, turn, taps=47000):
    ears = sofa.toy_head(QUAD[speaker] - turn, taps)
    ears[:, 30 + echo_time(speaker, turn)] = 0.2
    ears[:, -10] = 0.05
    return ears.astype(np.float32)


def multi_speaker(path, data_type="FIRE"):
    responses = np.array([[room_response(speaker, turn) for speaker in range(4)] for turn in TURNS])
    return sofa.write(
        path,
        responses.transpose((0, 2, 1, 3) if data_type == "FIRE" else (0, 2, 3, 1)),
        "MultiSpeakerBRIR",
        data_type,
        SourcePosition=("cartesian", [[0, 0, 0]]),
        EmitterPosition=("spherical", np.array(sofa.ring(QUAD)[1])[:, :, None]),
        ListenerView=sofa.ring(TURNS, 1),
    )


def single_room(path):
    pairs = [(speaker, turn) for speaker in range(4) for turn in TURNS]
    seat = np.array([4, 3, 1.2])
    angles = np.radians([QUAD[speaker] for speaker, _ in pairs])
    return sofa.write(
        path,
        [room_response(*pair) for pair in pairs],
        "SingleRoomSRIR",
        SourcePosition=("cartesian", seat + 2 * np.stack([np.cos(angles), np.sin(angles), 0 * angles], 1)),
        ListenerPosition=("cartesian", [seat]),
        ListenerView=sofa.ring([turn for _, turn in pairs], 1),
    )


def ears(file, channel=0, text="", plugin="monitor", rate=48000):
    text = f"quad listen=binaural head_eq=off {'limiter=off' * (plugin == 'monitor')} {text}"
    return render(plugin, impulse(channel, 4), text, "--load", f"sofa={file}", rate=rate)


def assert_plays(played, response):
    """The same, but for a gain and a delay."""
    lag = np.argmax(signal.correlate(played[0], response[0])) - response.shape[1] + 1
    wanted = np.fft.rfft(np.pad(response, ((0, 0), (lag, 0))), 1 << 17)[:, 100:25000]
    found = np.fft.rfft(played, 1 << 17)[:, 100:25000]
    gain = np.linalg.norm(found) / np.linalg.norm(wanted)
    assert 0.7 < gain < 1.3 and np.linalg.norm(abs(found) - gain * abs(wanted)) < 0.01 * np.linalg.norm(found)


@pytest.mark.parametrize("make", [multi_speaker, lambda path: multi_speaker(path, "FIR-E"), single_room])
def test_a_room_plays_whole_with_the_measured_turn(make, tmp_path):
    file = make(tmp_path / "room.sofa")
    for speaker, yaw, turn in [(0, 0, 0), (1, 32, 30), (2, -50, -45), (3, 150, 90)]:
        assert_plays(ears(file, speaker, f"yaw={yaw}"), room_response(speaker, turn))


def test_long_hrirs_play_whole_and_go_round_a_turning_head(tmp_path):
    responses = [sofa.toy_head(azimuth, 30000) for azimuth in range(0, 360, 45)]
    for index, response in enumerate(responses):
        response[:, 20000 + 500 * index] = 0.2
    file = sofa.write(tmp_path / "long.sofa", responses, SourcePosition=sofa.ring(range(0, 360, 45)))
    assert_plays(ears(file), responses[1])
    assert_plays(ears(file, 0, "yaw=-90"), responses[3])


def test_a_panner_plays_a_room_and_turns_in_it_without_a_click(tmp_path):
    file = multi_speaker(tmp_path / "room.sofa")
    (tmp_path / "turn.csv").write_text("time,id,value\n1.2,yaw,-60\n2.5,yaw,60\n")
    time = np.arange(3 * 48000) / 48000
    tone = 0.1 * np.sin(2 * np.pi * 200 * time) * np.sin(np.pi * time / 3) ** 2
    options = ["--load", f"sofa={file}", "--automate", tmp_path / "turn.csv"]
    played = render("polar", tone[None], "quad listen=binaural", *options)
    assert played.std() > 0.01 and abs(np.diff(played, 4)).max() < 3 * 10 ** (-50 / 20) * abs(played).max()


def test_an_equalised_room_is_flat_at_any_rate(tmp_path):
    dull = signal.lfilter(*signal.butter(1, 2000, fs=48000), [room_response(n, 0) for n in range(4)])
    file = sofa.write(tmp_path / "dull.sofa", dull, "SingleRoomSRIR", SourcePosition=sofa.ring(QUAD))
    for rate in (44100, 96000):
        played = np.vstack([ears(file, channel, "head_eq=on", rate=rate) for channel in range(4)])
        power = (abs(np.fft.rfft(played, 4 * rate)) ** 2).mean(0)
        octaves = 10 * np.log10([power[4 * low : 8 * low].mean() for low in (100, 400, 1600, 5000)])
        assert abs(octaves).max() < 0.5


def warnings(tmp_path, *options):
    soundfile.write(tmp_path / "in.wav", impulse(0, 8).T, 48000)
    command = [
        COMMAND,
        "render",
        "monitor",
        tmp_path / "in.wav",
        tmp_path / "out.wav",
        "--set",
        "listen=binaural",
    ]
    return subprocess.run([*command, *options], capture_output=True, text=True).stderr


def test_what_is_left_out_of_a_room_is_said(tmp_path):
    long = [room_response(speaker, 0, 72000) for speaker in range(4)]
    file = sofa.write(tmp_path / "hall.sofa", long, "SingleRoomSRIR", SourcePosition=sofa.ring(QUAD))
    said = warnings(tmp_path, "--load", f"sofa={file}")
    assert "it is 1.50 s long, and the first 1 s is played" in said
    assert "has no loudspeaker where channel 1 stands" in said


def test_a_head_is_the_same_wherever_its_listener_stands_and_looks(tmp_path):
    azimuths = np.arange(0, 360, 15)
    responses = [sofa.toy_head(azimuth) for azimuth in azimuths]
    plain = sofa.write(tmp_path / "plain.sofa", responses, SourcePosition=sofa.ring(azimuths))
    seat = np.array([4, 3, 1.2])
    angles = np.radians(azimuths + 90)
    moved = sofa.write(
        tmp_path / "moved.sofa",
        responses,
        rate=[48000],
        SourcePosition=("cartesian", seat + 2 * np.stack([np.cos(angles), np.sin(angles), 0 * angles], 1)),
        ListenerPosition=("cartesian", [seat]),
        ListenerView=("cartesian", [[0, 1, 0]]),
    )
    for file in (plain, moved):
        assert_plays(ears(file), sofa.toy_head(45))


@pytest.mark.parametrize("kind", ["i1", "i2", "i4", "i8", "u2", ">f8"])
def test_a_head_may_be_stored_in_any_type_of_number(kind, tmp_path):
    azimuths = np.arange(0, 360, 15)
    responses = np.round(64 * np.array([sofa.toy_head(azimuth) for azimuth in azimuths]))
    places = sofa.ring(azimuths)
    plain = sofa.write(tmp_path / "plain.sofa", responses, SourcePosition=places)
    typed = sofa.write(tmp_path / "typed.sofa", responses.astype(kind), rate=[48000], SourcePosition=places)
    assert np.array_equal(ears(typed), ears(plain)) and ears(plain).any()


@pytest.mark.parametrize("bins", [slice(None), slice(1, None)])
def test_transfer_functions_play_as_their_impulse_responses(bins, tmp_path):
    azimuths = np.arange(0, 360, 15)
    spectra = np.fft.rfft([sofa.toy_head(azimuth) for azimuth in azimuths])[..., bins]
    path = sofa.write(
        tmp_path / "a.sofa", [0], "SimpleFreeFieldHRTF", "TF", SourcePosition=sofa.ring(azimuths)
    )
    with h5py.File(path, "r+") as file:
        del file["Data.IR"], file["Data.SamplingRate"]
        file["Data.Real"], file["Data.Imag"] = spectra.real, spectra.imag
        file["N"] = np.fft.rfftfreq(256, 1 / 48000)[bins]
    assert_plays(ears(path), sofa.toy_head(45))


def corrected(file, text=""):
    """The correction's response at each ear, in steps of 1 Hz."""
    dry = render("polar", impulse(), "listen=binaural")
    wet = render("polar", impulse(), f"listen=binaural {text}", "--load", f"headphones={file}")
    return np.fft.rfft(wet, 48000) / np.fft.rfft(dry, 48000)


def test_an_autoeq_file_has_its_filters_gains(tmp_path):
    file = tmp_path / "ParametricEQ.txt"
    file.write_text(
        "Preamp: -6.5 dB\r\nFilter 1: ON LSC Fc 105 Hz Gain 6.0 dB Q 0.70\r\n"
        "Filter 2: ON PK Fc 1500 Hz Gain -4.0 dB Q 4.00\r\nFilter 3: OFF PK Fc 700 Hz Gain 9 dB Q 1\r\n"
        "Filter 4: ON HSC Fc 10000 Hz Gain 3.0 dB Q 0.70\r\n"
    )
    # A shelf has half of its gain at its frequency, and a peak all of it.
    expected = np.array([6, 3, 0, -4, 1.5]) - 6.5
    assert abs(20 * np.log10(abs(corrected(file)[:, [20, 105, 700, 1500, 10000]])) - expected).max() < 0.15
    assert abs(corrected(file, "headphone_eq=off")[:, 20:16000] - 1).max() < 1e-4
    file.write_text("Preamp: -3 dB\nFilter 1: ON BP Fc 100 Hz\n")
    assert "line 2: expected ON or OFF, then the type" in warnings(tmp_path, "--load", f"headphones={file}")


def test_a_wav_corrects_each_ear_and_a_linear_phase_one_adds_no_delay(tmp_path):
    filters = np.array([signal.firwin2(2049, [0, 0.2, 1], [1, gain, gain]) for gain in (0.5, 2)])
    soundfile.write(tmp_path / "eq.wav", filters.T, 48000, "FLOAT")
    response = corrected(tmp_path / "eq.wav")[:, 50:15000]
    assert abs(abs(response) - abs(np.fft.rfft(filters, 48000))[:, 50:15000]).max() < 0.01
    assert abs(np.unwrap(np.angle(response))).max() < 1
