"""Draws the manual's plots, and prints the figures at the ears. `cargo xtask screenshots` runs it."""

import ears
import matplotlib.pyplot as plt
import numpy as np
from product import ROOT, impulse, panoply, render, speakers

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


def cap_treble() -> None:
    for yaw in (30, 45):
        lean = ears.wrong_leans("lrc", range(0, yaw + 1, 5)).max()
        print(f"CAP's treble, yaws to {yaw}°: leans {lean:.1f} dB wrong")
    for layout in ("lrc", "stereo"):
        errors = ears.treble_errors(layout, range(0, 181, 5))
        print(f"CAP's cancelled treble on {layout}: from {errors.min():+.1f} to {errors.max():+.1f} dB")
    errors = ears.itd_errors("lrc", text="highs=xtc crossover=300")
    print(f"CAP's preset for a tracker: median {np.median(errors):.0f} µs, worst {errors.max():.0f} µs")


def panambio_off_centre() -> None:
    for centimetres in (0, 2, 5, 10):
        levels = [ears.separation(yaw=yaw, aside=centimetres / 100).mean() for yaw in (-10, -5, 0, 5, 10)]
        print(
            f"PanAmbio, {centimetres} cm aside: median {np.median(levels):.1f} dB, worst {min(levels):.1f} dB"
        )


def wfs() -> None:
    """The level at the reference of a source that circles line-32 at 5 m."""
    azimuths = np.arange(0, 181, 2)
    places = np.array([[each["Azimuth"], each["Radius"]] for each in speakers("line-32")])
    hertz = np.arange(200, 8000, 20)
    travel = np.exp(-2j * np.pi * np.outer(places[:, 1], hertz) / 343) / places[:, 1:]
    bands = {"200 Hz to 8 kHz": hertz > 0, "below 1.2 kHz": hertz < 1200, "above 2 kHz": hertz > 2000}
    levels = []
    for azimuth in np.radians(azimuths):
        feeds = render("wfs", impulse(), f"x_1={5 * np.cos(azimuth):.4f} y_1={5 * np.sin(azimuth):.4f}")
        power = abs(5 * (np.fft.rfft(feeds, 48000)[:, hertz] * travel).sum(0)) ** 2
        levels.append([np.average(power[band], weights=1 / hertz[band]) for band in bands.values()])
    figure, plot = plt.subplots(figsize=(8, 3), layout="constrained")
    plot.plot(azimuths, 10 * np.log10(levels), label=list(bands))
    plot.set(xlabel="azimuth of a source 5 m away (°)", ylabel="error at the reference (dB)", ylim=(-6, 6))
    plot.grid(alpha=0.3)
    figure.legend(loc="outside right upper")
    figure.savefig(IMAGES / "wfs-circle.png", dpi=100)


def analysis() -> None:
    for name, more in [("field", []), ("locate", ["--map"]), ("coloration", [])]:
        panoply("analyze", name, "--set", "y_1=1", *more, "--plot", IMAGES / f"analyze-{name}.png")
    panoply("analyze", "panning", "--layout", "7.1.4", "--plot", IMAGES / "analyze-panning.png")


if __name__ == "__main__":
    cap()
    cap_treble()
    panambio()
    panambio_off_centre()
    wfs()
    analysis()
