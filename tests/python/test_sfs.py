"""WFS feeds against the sfs package. The common prefilter drops out of the ratios between feeds."""

import numpy as np
import pytest
import sfs
from product import impulse, render, speakers


@pytest.mark.parametrize("layout", ["line-32", "ring-64"])
@pytest.mark.parametrize("kind", ["point", "plane", "focused"])
def test_delays_and_weights_agree(layout, kind):
    listed = speakers(layout)
    angles = np.radians([[each["Azimuth"], each.get("Facing", each["Azimuth"] + 180)] for each in listed])
    places, normals = (np.c_[np.cos(column), np.sin(column), 0 * column] for column in angles.T)
    places *= np.array([[each["Radius"]] for each in listed])
    source = np.array([1.2, 0.2, 0] if kind == "focused" else [5, 1, 0])
    toward = -source / np.linalg.norm(source)
    delays, weights, chosen, _ = {
        "point": lambda: sfs.td.wfs.point_25d(places, normals, source, c=343),
        "plane": lambda: sfs.td.wfs.plane_25d(places, normals, toward, c=343),
        "focused": lambda: sfs.td.wfs.focused_25d(places, normals, source, toward, c=343),
    }[kind]()
    text = f"{layout} x_1={source[0]} y_1={source[1]} taper=0 reference=point"
    feeds = render("wfs", impulse(), text + (" type_1=plane" if kind == "plane" else ""))
    spectra = np.fft.rfft(feeds, 48000)[:, [20, 1000, 10000]]
    assert not feeds[~chosen].any() or kind == "focused"

    # Loudspeakers at grazing angles are faded in, where sfs switches them on.
    rays = places - source if kind != "plane" else np.tile(toward, (len(places), 1))
    full = chosen & (abs((rays * normals).sum(1)) > 0.3 * np.linalg.norm(rays, axis=1)) & feeds.any(1)
    first = np.argmax(abs(spectra[:, 1]))
    ratios = spectra[full] / spectra[first]
    turns = np.exp(-2j * np.pi * np.outer(delays[full] - delays[first], [20, 1000, 10000]))
    assert full.sum() > 12 and abs(ratios / abs(ratios) - turns).max() < 1e-3
    # For a focused source sfs has the sum under the root where the field needs the difference.
    if kind != "focused":
        assert abs(ratios[:, 1]) == pytest.approx(weights[full] / weights[first], rel=1e-3)
