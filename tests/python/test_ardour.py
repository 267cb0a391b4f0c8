"""The VST3 bundles on a track in headless Ardour: saved, opened again and bounced."""

import numpy as np
import pytest
from ardour_home import ArdourHome
from product import render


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
    home = ArdourHome(tmp_path, [plugin, "monitor"])
    shares = [(end + limit) / (2 * limit) for end in ends]
    home.make_session(plugin, channels, name, *shares, *headphones, seconds=2)
    bounce = home.bounce()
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
