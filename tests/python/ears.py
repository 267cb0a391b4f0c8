"""Feeds at the ears of the MIT KEMAR (Gardner and Martin), read here without Panoply's own SOFA reader."""

from collections.abc import Callable, Iterable
from functools import cache

import h5py
import numpy as np
from numpy.typing import NDArray
from product import Samples, impulse, render, speakers

KEMAR = "/usr/share/libmysofa/MIT_KEMAR_normal_pinna.sofa"
RATE = 44100
SIZE = 16384
HERTZ = np.fft.rfftfreq(SIZE, 1 / RATE)
BANDS = 1000 * 2 ** (np.arange(-6, 9) / 3)
IMAGES = range(-180, 180, 15)
YAWS = range(-45, 46, 15)

Spectra = NDArray[np.complex128]


@cache
def hrir(azimuth: float) -> Samples:
    """The left and the right ear, for a multiple of 5 degrees in the horizontal plane."""
    with h5py.File(KEMAR) as file:
        places = file["SourcePosition"][:]
        (index,) = np.flatnonzero((abs(places[:, 0] - azimuth % 360) < 0.1) & (places[:, 1] == 0))
        return np.asarray(file["Data.IR"][index])


def heard(feeds: Samples, azimuths: list[float], yaw: float = 0) -> Spectra:
    heads = np.fft.rfft([hrir(azimuth - yaw) for azimuth in azimuths], SIZE)
    return np.asarray(np.einsum("sf,sef->ef", np.fft.rfft(feeds, SIZE), heads))


def separation(
    text: str = "", *more: object, rear: bool = False, yaw: float = 0, aside: float = 0
) -> Samples:
    """PanAmbio's wanted over unwanted energy in each third octave from 250 Hz to 6.3 kHz, in decibels.

    A head that is `aside` by some metres hears one loudspeaker earlier, from nearly the same direction.
    """
    first, azimuths = (4, [170.0, -170.0]) if rear else (0, [10.0, -10.0])
    early = aside * np.sin(np.radians(azimuths)) / 343
    energy = np.zeros((2, len(HERTZ)))
    for side in (0, 1):
        feeds = render("panambio", impulse(first + side, 6), text, *more, rate=RATE)[first : first + 2]
        feeds = np.fft.irfft(np.fft.rfft(feeds, SIZE) * np.exp(2j * np.pi * np.outer(early, HERTZ)))
        energy += abs(heard(feeds, azimuths, yaw)[[side, 1 - side]]) ** 2
    sums = np.array([energy[:, abs(np.log2((HERTZ + 1e-9) / centre)) < 1 / 6].sum(1) for centre in BANDS])
    return np.asarray(10 * np.log10(sums[:, 0] / sums[:, 1]))


def phase_delay(ears: Spectra) -> float:
    """The interaural phase delay, averaged from 100 to 700 Hz, in microseconds."""
    band = (HERTZ > 100) & (HERTZ < 700)
    return float(np.mean(np.unwrap(np.angle(ears[0] * ears[1].conj())[band]) / (2e-6 * np.pi * HERTZ[band])))


def correlation_lag(ears: Spectra) -> float:
    """The lag of the largest correlation of white noise in the same band. Its upper end counts most."""
    band = (HERTZ > 100) & (HERTZ < 700)
    lags = np.arange(-1000, 1001, 2)
    turns = np.exp(-2e-6j * np.pi * np.outer(lags, HERTZ[band]))
    return float(lags[np.argmax((turns @ (ears[0] * ears[1].conj())[band]).real)])


def itd_errors(layout: str | None, itd: Callable[[Spectra], float] = phase_delay, text: str = "") -> Samples:
    """CAP's error against a real source for each yaw and image, or with no layout plain stereo panning's."""
    azimuths = [round(speaker["Azimuth"], 6) for speaker in speakers(layout or "stereo")]

    def error(image: int, yaw: int) -> float:
        if layout:
            feeds = render("cap", impulse(), f"{layout} {text} azimuth_1={image} yaw={yaw}", rate=RATE)
        else:
            # The tangent law, with images folded into the pair's span.
            folded = np.clip(np.arcsin(np.sin(np.radians(image))), -np.pi / 6, np.pi / 6)
            feeds = (1 + np.array([[1.0], [-1.0]]) * np.tan(folded) / np.tan(np.pi / 6)) / 2
        return abs(itd(heard(feeds, azimuths, yaw)) - itd(heard(np.ones((1, 1)), [image], yaw)))

    return np.array([[error(image, yaw) for image in IMAGES] for yaw in YAWS])


def treble(ears: Spectra) -> Samples:
    """Each ear's level of pink noise from 2 to 8 kHz, in decibels."""
    band = (HERTZ > 2000) & (HERTZ < 8000)
    return np.asarray(10 * np.log10((abs(ears[:, band]) ** 2 / HERTZ[band]).sum(1)))


def cap_trebles(text: str, layout: str, yaws: Iterable[int]) -> tuple[Samples, Samples]:
    """The treble of CAP and of a real source, for each yaw, image and ear."""
    azimuths = [round(speaker["Azimuth"], 6) for speaker in speakers(layout)]
    played, real = [], []
    for yaw in yaws:
        for image in range(-180, 180, 30):
            feeds = render("cap", impulse(), f"{layout} {text} azimuth_1={image} yaw={yaw}", rate=RATE)
            played.append(treble(heard(feeds, azimuths, yaw)))
            real.append(treble(heard(np.ones((1, 1)), [image], yaw)))
    return np.array(played), np.array(real)


def wrong_leans(layout: str, yaws: Iterable[int]) -> Samples:
    """How far the default's treble leans to the ear that a real source is weaker in."""
    played, real = (ears[:, 0] - ears[:, 1] for ears in cap_trebles("", layout, yaws))
    return np.asarray(np.where(abs(real) > 0.5, -np.sign(real) * played, 0))


def treble_errors(layout: str, yaws: Iterable[int]) -> Samples:
    """How much louder cancelled treble is than a real source's, in both ears together."""
    both = cap_trebles("highs=xtc crossover=300", layout, yaws)
    played, real = (10 * np.log10((10 ** (ears / 10)).sum(1)) for ears in both)
    return np.asarray(played - real)
