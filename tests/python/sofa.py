"""SOFA files of our own, written with h5py as AES69 lays them out."""

from collections.abc import Sequence
from pathlib import Path

import h5py
import numpy as np
from numpy.typing import ArrayLike

RATE = 48000


def write(
    path: Path,
    responses: ArrayLike,
    convention: str = "SimpleFreeFieldHRIR",
    data_type: str = "FIR",
    rate: ArrayLike = (float(RATE),),
    **places: tuple[str, ArrayLike],
) -> Path:
    """Each of `places` is a dataset of coordinates, with its type: spherical or cartesian."""
    with h5py.File(path, "w") as file:
        file.attrs["SOFAConventions"] = np.bytes_(convention)
        file.attrs["DataType"] = np.bytes_(data_type)
        file["Data.IR"] = responses
        file["Data.SamplingRate"] = rate
        for name, (kind, coordinates) in places.items():
            file[name] = np.asarray(coordinates, float)
            file[name].attrs["Type"] = np.bytes_(kind)
    return path


def ring(azimuths: Sequence[float], distance: float = 2) -> tuple[str, ArrayLike]:
    return "spherical", [[azimuth, 0, distance] for azimuth in azimuths]


def toy_head(azimuth: float, taps: int = 256) -> np.ndarray:
    """Both ears of a head on which the nearer ear is up to 20 samples earlier and 9.5 dB louder."""
    ears = np.zeros((2, taps))
    for ear, side in enumerate([1, -1]):
        nearness = side * np.sin(np.radians(azimuth))
        ears[ear, 30 - round(10 * nearness)] = 1 + nearness / 2
    return ears
