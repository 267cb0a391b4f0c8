import ears
import numpy as np
import pytest
import soundfile
from product import impulse, render
from scipy.signal import resample_poly


def test_cap_gives_the_time_difference_of_a_real_source():
    cap, stereo = np.median(ears.itd_errors("lrc-wide")), np.median(ears.itd_errors(None))
    assert cap <= 30 and stereo > 5 * cap


def test_the_measure_gives_the_known_separation_of_plain_playback():
    assert ears.separation("compare=on").mean() == pytest.approx(2.3, abs=0.15)


def test_the_default_filters_work_on_a_head_that_they_never_saw():
    front = ears.separation()
    assert front.mean() >= 18 and front.min() >= 8
    assert ears.separation(rear=True).mean() > 10
    assert front.mean() > ears.separation("filter=free-field inversion=kirkeby").mean() + 5


def test_telling_the_yaw_helps():
    gains = [
        (ears.separation(f"yaw={yaw}", yaw=yaw) - ears.separation(yaw=yaw)).mean() for yaw in (10, 20, 30)
    ]
    assert 0.5 < gains[0] < gains[1] < gains[2]


def test_the_heads_own_sofa_file_gives_30_db():
    assert ears.separation("", "--load", f"sofa={ears.KEMAR}").mean() >= 30
    assert ears.separation("keep_color=on", "--load", f"sofa={ears.KEMAR}").mean() >= 30


def conventions(folder, slot, four, rate):
    """Options that load the same four responses in each of the three conventions."""
    files = {"four": four, "left": four[:2], "right": four[2:], "in-turn": np.hstack([four[:2], four[2:]])}
    for name, channels in files.items():
        soundfile.write(folder / f"{name}.wav", channels.T, rate, "FLOAT")
    for names in (["four"], ["left", "right"], ["in-turn"]):
        yield [option for name in names for option in ("--load", f"{slot}={folder / name}.wav")]


def test_measured_responses_at_another_rate_give_30_db(tmp_path):
    measured = np.pad(np.vstack([ears.hrir(10), ears.hrir(-10)]), ((0, 0), (300, 700)))
    for options in conventions(tmp_path, "measured", resample_poly(measured, 320, 147, axis=1), 96000):
        assert ears.separation("", *options).mean() >= 30


def test_ready_made_filters_play_as_they_are(tmp_path):
    four = np.zeros((4, 512))
    four[[0, 1, 2, 3], [100, 104, 107, 100]] = [1, -0.5, -0.25, 0.75]
    for options in conventions(tmp_path, "canceller", four, 48000):
        played = [render("panambio", impulse(side, 2), "", *options)[:, 1948:2460] for side in (0, 1)]
        assert abs(np.vstack(played) - four).max() < 1e-4


def test_monitor_plays_a_loudspeaker_through_the_sofa_files_head():
    text = "quad listen=binaural limiter=off yaw=15 head_eq=off"
    played = np.fft.rfft(
        render("monitor", impulse(2, 4), text, "--load", f"sofa={ears.KEMAR}", rate=ears.RATE), ears.SIZE
    )
    real = ears.heard(np.ones((1, 1)), [135], 15)
    band = (ears.HERTZ > 200) & (ears.HERTZ < 7000)
    assert np.ptp(20 * np.log10(abs(played / real))[:, band]) < 1
    assert abs(ears.phase_delay(played) - ears.phase_delay(real)) <= 4


def test_the_limit_on_colour_costs_no_separation():
    assert ears.separation().mean() > ears.separation("limit_color=off").mean() - 0.5


def test_caps_treble_leans_the_way_of_a_real_source():
    assert ears.wrong_leans("lrc", range(-30, 31, 5)).max() <= 1


def test_past_the_loudspeakers_the_treble_leans_no_further_than_the_best_of_them():
    for yaw in (45, 60):
        (best,) = ears.treble(ears.heard(np.ones((1, 1)), [30], yaw)) @ [[-1], [1]]
        assert best > 1 and ears.wrong_leans("lrc", [yaw]).max() < best + 1


def test_caps_cancelled_treble_keeps_its_level_at_every_yaw():
    assert abs(ears.treble_errors("lrc", range(0, 181, 5))).max() <= 5
    assert abs(ears.treble_errors("lrc-wide", range(0, 181, 15))).max() <= 5
