"""Prints Polar's errors of direction beside those of VBAP and of the EBU ADM Renderer."""

import json
import tempfile
from pathlib import Path

import numpy as np
from ear.core import bs2051, point_source
from product import Samples, panoply
from scipy.spatial import ConvexHull

# The renderer knows only the systems of ITU-R BS.2051, so all three pan on those.
SYSTEMS = {"7.1.4": "4+7+0", "22.2": "9+10+3"}


def vectors(azimuths: Samples, elevations: Samples) -> Samples:
    """In the renderer's axes: x to the right, y to the front and z up."""
    round_, up = np.radians([azimuths, elevations])
    return np.stack([-np.sin(round_) * np.cos(up), np.cos(round_) * np.cos(up), np.sin(up)], 1)


def vbap(speakers: Samples, sources: Samples) -> Samples:
    """Pulkki's panning over the triangles of the convex hull."""
    triangles = [each for each in ConvexHull(speakers).simplices if abs(np.linalg.det(speakers[each])) > 1e-6]
    weights = np.array([sources @ np.linalg.inv(speakers[each]) for each in triangles])
    gains = np.zeros((len(sources), len(speakers)))
    for source, best in enumerate(weights.min(2).argmax(0)):
        gains[source, triangles[best]] = weights[best, source].clip(0)
    return gains


def degrees(found: Samples, sources: Samples) -> Samples:
    cosines = (found * sources).sum(1) / np.linalg.norm(found, axis=1)
    return np.asarray(np.degrees(np.arccos(cosines.clip(-1, 1))))


def judge(gains: Samples, speakers: Samples, sources: Samples) -> list[Samples]:
    """The energy vector's error and length, and the velocity vector's error."""
    energy = gains**2 @ speakers / (gains**2).sum(1, keepdims=True)
    return [degrees(energy, sources), np.linalg.norm(energy, axis=1), degrees(gains @ speakers, sources)]


def polar(layout: Path, *settings: str) -> list[dict[str, float]]:
    options = [option for setting in settings for option in ("--set", setting)]
    found = json.loads(panoply("analyze", "panning", "--layout", layout, "--json", *options))["directions"]
    return [each for each in found if each["elevation"] >= 0]


def compare(name: str, system: str, table: Path) -> None:
    layout = bs2051.get_layout(system).without_lfe
    places = np.array(
        [[each.polar_position.azimuth, each.polar_position.elevation] for each in layout.channels]
    )
    np.savetxt(table, places, delimiter=",", header="azimuth,elevation", comments="")
    ours = {"Polar": polar(table), "Polar as a point": polar(table, "point_sources=on", "order_1=31")}
    azimuths, elevations = np.array([[each["azimuth"], each["elevation"]] for each in ours["Polar"]]).T
    speakers, sources = vectors(*places.T), vectors(azimuths, elevations)
    keys = ["direction_error", "energy_length", "velocity_error"]
    results = {who: [np.array([each[key] for each in found]) for key in keys] for who, found in ours.items()}
    results["VBAP"] = judge(vbap(speakers, sources), speakers, sources)
    panner = point_source.configure(layout)
    results["EBU"] = judge(np.array([panner.handle(source) for source in sources]), speakers, sources)
    for who, figures in results.items():
        energy, length, velocity = (
            np.average(each, weights=np.cos(np.radians(elevations))) for each in figures
        )
        worst = [each.max() for each in figures]
        print(f"{name}, {who}: rE {energy:.1f}° ({worst[0]:.1f}°), {length:.2f} long;", end=" ")
        print(f"rV {velocity:.1f}° ({worst[2]:.1f}°)")


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder:
        for name, system in SYSTEMS.items():
            compare(name, system, Path(folder, "layout.csv"))
