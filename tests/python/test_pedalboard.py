"""The VST3 bundles in JUCE."""

import numpy as np
import pedalboard
import pytest
from product import NAMES, bundle, noise, render


def load(plugin, **values):
    """Loading is slow, since pedalboard tries every parameter at a thousand values."""
    return tune(pedalboard.VST3Plugin(str(bundle(plugin))), **values)


def tune(loaded, **values):
    """Sets parameters by their names, from text as a user would type it."""
    parameters = {parameter.name: parameter for parameter in loaded._parameters}
    for name, text in values.items():
        parameter = parameters[name.replace("_", " ")]
        parameter.raw_value = parameter.get_raw_value_for_text(str(text))
    return loaded


def play(loaded, inputs, rate=48000, block=512):
    return loaded.process(inputs.astype(np.float32), rate, buffer_size=block)


@pytest.mark.parametrize("plugin", NAMES)
def test_every_width_is_accepted_with_its_channels_in_order(plugin):
    bypassed, active = load(plugin, Bypass="on"), load(plugin)
    for width in range(2, 65):
        inputs = noise(width, 2500)
        assert np.array_equal(play(bypassed, inputs), inputs), width
        played = play(active, inputs)
        assert played.shape == inputs.shape and 0.001 < abs(played).max() < 4, width


def test_a_source_at_each_loudspeaker_comes_out_of_its_channel():
    polar = load("polar")
    for channel in range(8):
        played = play(tune(polar, Azimuth_1=45 * channel), noise(16, 1000))
        assert np.argmax(played.std(1)) == channel and not played[8:].any()


SCENES = {
    "cap": (3, {"Azimuth_1": 110, "Distance_1": 1.5, "Yaw": 12}, "azimuth_1=110 distance_1=1.5 yaw=12"),
    "polar": (8, {"Azimuth_1": 33.3, "Order_1": 2.2, "Width": 40}, "azimuth_1=33.3 order_1=2.2 width=40"),
    "panambio": (6, {"Front_span": 16, "Filter": "free-field"}, "span_front=16 filter=free-field"),
    "wfs": (32, {"X_1": 3.3, "Y_1": -0.7}, "x_1=3.3 y_1=-0.7"),
    "monitor": (8, {"Listen": "binaural", "Yaw": 30}, "listen=binaural yaw=30"),
}


@pytest.mark.parametrize("plugin", NAMES)
def test_it_agrees_with_the_command_and_its_state_restores(plugin):
    width, values, text = SCENES[plugin]
    inputs, first, second = noise(width, 6000), load(plugin, **values), load(plugin)
    for rate, block in [(44100, 735), (48000, 1), (192000, 4096)]:
        expected = render(plugin, inputs, text, rate=rate)[:, :6000]
        assert abs(play(first, inputs, rate, block)[: len(expected)] - expected).max() < 1e-5 < expected.std()
        second.raw_state = first.raw_state
        assert abs(play(second, inputs, rate, block)[: len(expected)] - expected).max() < 1e-5
