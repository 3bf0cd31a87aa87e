"""Draw the manual's figures with the library, into docs/images. Name some to draw only those."""

import io
import json
import re
import shutil
import sys
import tempfile
from collections.abc import Callable
from functools import cache
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib import cycler, rc_context
from matplotlib.figure import Figure
from PIL import Image

import fitting
import jaxpattern as jp
from fitting.plot import plot_fit
from jaxpattern import propagation, scene

ROOT = Path(__file__).parents[1]
BLUE, RED, GREEN, ORANGE, GREY = "#0072b2", "#d55e00", "#009e73", "#e69f00", "#555555"
STYLE = {"axes.prop_cycle": cycler(color=[BLUE, RED, GREEN, ORANGE]), "font.size": 9, "lines.linewidth": 1.3}
FIGURES: dict[str, Callable[[], Figure]] = {}


def drawn(function: Callable[[], Figure]) -> Callable[[], Figure]:
    FIGURES[function.__name__.replace("_", "-")] = function
    return function


def panels(*titles: str, rows: int = 1, height: float = 3.0) -> tuple[Figure, Any]:
    figure = Figure(figsize=(8, height), layout="constrained")
    axes = figure.subplots(rows, len(titles) // rows, squeeze=False).ravel()
    for ax, title in zip(axes, titles, strict=True):
        ax.set_title(title, fontsize=10)
    return figure, axes


def curves(ax: Any, models: dict[str, Any], **options: Any) -> None:
    for label, model in models.items():
        jp.plot.cartesian(model, ax, label=label, **options)


def with_masks(aperture: Any) -> dict[str, Any]:
    names = {"theoretical": "Theoretical", "peak": "Peak mask", "average": "Average mask"}
    return {label: aperture.with_envelope(envelope) for envelope, label in names.items()}


@cache
def sample() -> Any:
    return jp.read_cut(ROOT / "examples" / "simulated_azimuth.csv")


def draw_sample(ax: Any, fits: dict[str, Any]) -> None:
    cut = sample()
    ax.plot(cut.angles, cut.gain_db, ".", color=GREY, markersize=2, label="Data (simulated)")
    curves(ax, {label: fit.predict for label, fit in fits.items()}, span=(-15, 15))
    ax.set(xlim=(-15, 15), ylim=(-14, 37), xlabel="Azimuth (degrees)", ylabel="Gain (dBi)")
    ax.legend(loc="upper right", fontsize=8, handlelength=1.2)


@cache
def tutorial_study() -> Any:
    """The study of the second tutorial, read from its page."""
    page = (ROOT / "docs" / "tutorials" / "data-sheet-to-study.md").read_text(encoding="utf-8")
    azimuth = jp.rectangular(1.4, sll=-28, envelope="average")
    radar = jp.summed(azimuth, jp.cosecant(4.8, end=30, tilt=2), gain=33.5)
    with tempfile.TemporaryDirectory() as folder:
        shutil.copytree(ROOT / "examples", Path(folder, "examples"))
        Path(folder, "radar.json").write_text(json.dumps(jp.to_dict(radar)))
        Path(folder, "study.toml").write_text(re.findall(r"```toml\n(.*?)```", page, re.DOTALL)[0])
        return scene.run(scene.load(Path(folder, "study.toml")))


@drawn
def overview() -> Figure:
    figure, (left, right) = panels("From a measured pattern to a model", "From a model to a sharing study")
    draw_sample(left, {"Fitted model": fitting.fit(sample()), "Fitted mask": fitting.fit_mask(sample())})
    study = tutorial_study()
    right.plot(study.times_s, study[0].series_db, label="36 base stations")
    right.axhline(study[0].threshold_db, color=RED, linestyle="--", label="Radar's limit")
    right.set(xlabel="Time, over one turn of the radar (s)", ylabel="Interference over noise (dB)")
    right.set(xlim=(0, 4.8), ylim=(-60, 9))
    right.legend(loc="upper right", ncols=2, fontsize=8)
    right.grid(alpha=0.3)
    return figure


@drawn
def terms() -> Figure:
    figure, (ax,) = panels("A cut, and its two masks", height=3.4)
    aperture = jp.rectangular(2, n=1)
    curves(ax, with_masks(aperture), span=(-22, 22), depth=60)
    ax.annotate("", (-1, -3), (1, -3), arrowprops={"arrowstyle": "<->", "shrinkA": 0, "shrinkB": 0})
    labels = {
        "Main lobe, with its beamwidth\nat half power (−3 dB)": ((-1, -3), (-14, -8)),
        "Highest sidelobe": ((3.2, -23), (6, -20)),
        "Break": ((-1.9, -14.4), (-8, -17)),
        "Skirt": ((-7, -36.7), (-12, -29)),
        "Floor": ((-19, -50), (-20, -41)),
        "Null": ((2.6, -55), (-1, -56)),
    }
    for label, (point, place) in labels.items():
        ax.annotate(label, point, place, arrowprops={"arrowstyle": "-", "color": GREY, "linewidth": 0.8})
    return figure


def aperture_figure(factory: Any, sll: int) -> Figure:
    figure, (left, right) = panels("Tapers without a pedestal", f"On a pedestal, for sll={sll}")
    curves(left, {f"n={n}": factory(1, n=n) for n in (0, 1, 2, 4)}, span=(0, 6))
    curves(right, with_masks(factory(1, sll=sll)), span=(0, 10), depth=60)
    return figure


@drawn
def rectangular() -> Figure:
    return aperture_figure(jp.rectangular, -28)


@drawn
def circular() -> Figure:
    return aperture_figure(jp.circular, -30)


@drawn
def cosecant() -> Figure:
    figure, (left, right) = panels("Ground radar", "Airborne radar", height=2.6)
    jp.plot.cartesian(jp.cosecant(4.8, end=30, tilt=2), left, span=(-10, 40), plane="elevation")
    airborne = jp.cosecant(4.8, end=-30, tilt=-5, platform="airborne")
    jp.plot.cartesian(airborne, right, span=(-40, 10), plane="elevation")
    return figure


@drawn
def linear_array() -> Figure:
    figure, (left, right) = panels("30 elements, 0.5 wavelengths apart", "The same, with Taylor weights")
    element, weights = jp.cosine_element(2), jp.taylor_weights(30, sll=-35, nbar=5)
    for ax, taper in ((left, None), (right, weights)):
        rows = {
            f"scan={scan}": jp.linear_array(30, 0.5, scan=scan, element=element, weights=taper)
            for scan in (0, 45)
        }
        curves(ax, rows, span=(-90, 90), depth=60)
        jp.plot.cartesian(element, ax, span=(-90, 90), depth=60, label="Element", linestyle=":")
        ax.legend(loc="upper left")
    return figure


@drawn
def tabulated() -> Figure:
    figure, (ax,) = panels("A cut through 21 simulated samples", height=2.6)
    angles = np.linspace(-5, 5, 21)
    levels = np.asarray(jp.imperfect_circular(1.5, n=1, pedestal=0.4, quadratic_phase=40)(angles))
    curves(ax, {"No floor": jp.tabulated(angles, levels)}, span=(-9, 9))
    curves(ax, {"floor=-45": jp.tabulated(angles, levels, floor=-45)}, span=(-9, 9), linestyle="--")
    ax.plot(angles, levels, ".", color=GREY, label="Samples")
    ax.set_ylim(-50, 3)
    ax.legend(loc="upper right")
    return figure


@drawn
def imperfect() -> Figure:
    faults = {"blockage": 0.2, "quadratic_phase": 60, "cubic_phase": 40}
    figure, axes = panels(*(f"{name}={value}" for name, value in faults.items()), height=2.6)
    for ax, (name, value) in zip(axes, faults.items(), strict=True):
        for fault, style in (({}, {"color": GREY, "linewidth": 0.7}), ({name: value}, {})):
            dish = jp.imperfect_circular(1, n=2, pedestal=0.3, **fault)
            jp.plot.cartesian(dish, ax, span=(-5, 5), depth=50, **style)
    return figure


@drawn
def free_form() -> Figure:
    figure, (left, right) = panels(
        "An illumination on nine nodes", "Its cut, 40 wavelengths long", height=2.6
    )
    amplitude = [0.2, 0.5, 0.9, 1.0, 0.8, 1.0, 0.7, 0.4, 0.1]
    left.plot(np.linspace(-1, 1, 9), amplitude, "o-")
    left.set(xlabel="Position across the aperture", ylabel="Amplitude", ylim=(0, 1.05))
    jp.plot.cartesian(jp.free_form(40, amplitude), right, span=(-20, 20), depth=60)
    return figure


@drawn
def fitted_masks() -> Figure:
    figure, axes = panels('form="skirt"', 'form="piecewise"')
    for ax, form in zip(axes, ("skirt", "piecewise"), strict=True):
        kinds = {"Peak mask": "peak", "Average mask": "average"}
        draw_sample(ax, {name: fitting.fit_mask(sample(), form=form, envelope=kinds[name]) for name in kinds})
    return figure


@drawn
def fit() -> Figure:
    return plot_fit(fitting.fit(sample()), title="simulated_azimuth.csv")


@drawn
def from_cuts() -> Figure:
    azimuth, elevation = jp.rectangular(3, sll=-25), jp.rectangular(6, sll=-25)
    antennas = {
        "summed": jp.summed(azimuth, elevation, gain=32),
        "weighted_sum": jp.weighted_sum(azimuth, elevation, gain=32),
        "revolved": jp.revolved(jp.circular(4, sll=-25), gain=32),
        "elliptical": jp.elliptical(3, 6, gain=32, n=1),
    }
    figure, axes = panels(*antennas, rows=2, height=5.4)
    for ax, antenna in zip(axes, antennas.values(), strict=True):
        jp.plot.contour(antenna, ax, azimuth=(-20, 20), elevation=(-20, 20), depth=60)
    return figure


@drawn
def phased_arrays() -> Figure:
    element = jp.cosine_element(1)
    antennas = {
        "16 by 8 elements, steered to (20°, 5°)": jp.planar_array(
            16, 8, scan_az=20, scan_el=5, element=element
        ),
        "A hexagon of four rings": jp.array(jp.hexagonal_layout(4, 0.55), element=element),
    }
    figure, axes = panels(*antennas)
    for ax, antenna in zip(axes, antennas.values(), strict=True):
        jp.plot.contour(antenna, ax, azimuth=(-90, 90), depth=50)
    return figure


@drawn
def m2101() -> Figure:
    figure, (left, right) = panels(
        "8 by 8 elements, steered to (20°, −6°)", "Three beams, at −6° in elevation"
    )
    station = jp.m2101(8, 8, 0.5, 0.5, scan_az=20, scan_el=-6)
    jp.plot.contour(station, left, depth=50)
    curves(right, {f"{scan}°": station.steered(scan, -6) for scan in (0, 20, 50)}, at=-6, depth=50)
    right.legend(loc="upper left")
    return figure


@drawn
def f1336() -> Figure:
    titles = "Sector, in azimuth", "Sector, in elevation", "Omnidirectional"
    figure, axes = panels(*titles, height=2.8)
    sectors = {envelope: jp.f1336(18, 65, envelope=envelope) for envelope in ("peak", "average")}
    curves(axes[0], sectors, plane="azimuth")
    curves(axes[1], sectors, plane="elevation")
    curves(axes[2], {envelope: jp.f1336(10, envelope=envelope) for envelope in sectors}, plane="elevation")
    for ax in axes[1:]:
        ax.get_legend().remove()
    axes[0].legend(loc="lower center", fontsize=8, handlelength=1)
    return figure


@drawn
def dishes() -> Figure:
    figure, (ax,) = panels("Reference patterns of a 44 dBi dish", height=2.8)
    curves(ax, {name: getattr(jp, name)(44) for name in ("statgain", "f699", "f1245")}, span=(0.1, 180))
    ax.set(xscale="log", xlabel="Angle from the boresight (degrees)")
    return figure


@drawn
def path() -> Figure:
    terrain = propagation.read_terrain(ROOT / "examples" / "simulated_terrain.zip")
    profile = terrain.profile((40.72, -39.45), (40.3, -39.62))
    radio = {"frequency_mhz": 2800, "transmitter_height_m": 25, "receiver_height_m": 20}
    loss = propagation.p452(profile.distance_km, profile.height_m, percent=20, latitude_deg=40.5, **radio)
    figure, (ax,) = panels("", height=3.4)
    propagation.plot_path(profile.distance_km, profile.height_m, loss, ax=ax)
    return figure


@drawn
def losses() -> Figure:
    titles = "P.2108 clutter, 3.5 GHz", "P.2109 building entry, 3.5 GHz", "P.676 gases"
    figure, (clutter, building, gases) = panels(*titles, height=2.8)
    percent, mhz = np.linspace(1, 99, 99), np.geomspace(1e3, 1e5, 400)
    for km in (0.25, 2):
        clutter.plot(percent, propagation.p2108_terrestrial(3500, km, percent), label=f"{km} km")
    for kind in ("traditional", "efficient"):
        building.plot(percent, propagation.p2109(3500, percent, building=kind), label=kind)
    for ax in (clutter, building):
        ax.set(xlabel="Percentile", ylabel="Loss (dB)")
        ax.legend()
    gases.loglog(mhz / 1000, propagation.p676(mhz).total_db_km)
    gases.set(xlabel="Frequency (GHz)", ylabel="Loss (dB/km)")
    for ax in (clutter, building, gases):
        ax.grid(alpha=0.3)
    return figure


@drawn
def study() -> Figure:
    return tutorial_study().plot()


def save(figure: Figure, name: str) -> None:
    """A palette of few colours makes the file about a third of its size."""
    full = io.BytesIO()
    figure.savefig(full, format="png", dpi=min(120, 1200 / figure.get_figwidth()))
    image = Image.open(full).convert("RGB").quantize(96, Image.Quantize.MAXCOVERAGE, dither=Image.Dither.NONE)
    image.save(ROOT / "docs" / "images" / f"{name}.png", optimize=True)


if __name__ == "__main__":
    with rc_context(STYLE):
        for name in sys.argv[1:] or FIGURES:
            save(FIGURES[name](), name)
