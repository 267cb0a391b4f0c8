"""Draws the manual's plots, and prints the figures at the ears. `cargo xtask screenshots` runs it."""

import ears
import matplotlib.pyplot as plt
import numpy as np
from product import ROOT, panoply

IMAGES = ROOT / "docs" / "images"


def cap() -> None:
    figure, axes = plt.subplots(1, 3, figsize=(11, 2.9), sharey=True, layout="constrained")
    cases = [("CAP on lrc-wide", "lrc-wide"), ("CAP on lrc", "lrc"), ("Plain stereo panning", None)]
    for plot, (title, layout) in zip(axes, cases, strict=True):
        errors = ears.itd_errors(layout)
        for name, each in [("phase delay", errors), ("lag", ears.itd_errors(layout, ears.correlation_lag))]:
            print(f"{title}: error of the {name}, median {np.median(each):.0f} µs, worst {each.max():.0f} µs")
        cells = plot.pcolormesh(ears.IMAGES, ears.YAWS, errors, vmin=0, vmax=400, cmap="magma_r")
        plot.set(title=title, xlabel="image azimuth (°)", xticks=range(-180, 180, 90))
    axes[0].set_ylabel("head yaw (°)")
    figure.colorbar(cells, label="ITD error (µs)", extend="max")
    figure.savefig(IMAGES / "cap-itd.png", dpi=100)


def panambio() -> None:
    figure, plot = plt.subplots(figsize=(8, 3.6), layout="constrained")
    curves = {
        "KEMAR's own SOFA": ears.separation("", "--load", f"sofa={ears.KEMAR}"),
        "sphere (default)": ears.separation(),
        "sphere, rear pair": ears.separation(rear=True),
        "RACE": ears.separation("filter=race"),
        "free field, Kirkeby": ears.separation("filter=free-field inversion=kirkeby"),
        "plain playback": ears.separation("compare=on"),
    }
    turned = {
        f"turned {yaw}°, told {told}°": ears.separation(f"yaw={told}", yaw=yaw)
        for yaw in (10, 30)
        for told in (yaw, 0)
    }
    for name, levels in (curves | turned).items():
        print(f"{name}: mean {levels.mean():.1f} dB, worst band {levels.min():.1f} dB")
    for name, levels in curves.items():
        plot.semilogx(ears.BANDS, levels, marker=".", label=name)
    ticks = [250, 500, 1000, 2000, 4000]
    plot.set_xticks(ticks, [str(tick) for tick in ticks])
    plot.set(xlabel="third-octave band (Hz)", ylabel="separation at KEMAR's ears (dB)")
    plot.minorticks_off()
    plot.grid(alpha=0.3)
    figure.legend(loc="outside right upper")
    figure.savefig(IMAGES / "panambio-separation.png", dpi=100)


def analysis() -> None:
    for name, more in [("field", []), ("locate", ["--map"]), ("coloration", [])]:
        panoply("analyze", name, "--set", "y_1=1", *more, "--plot", IMAGES / f"analyze-{name}.png")


if __name__ == "__main__":
    cap()
    panambio()
    analysis()
