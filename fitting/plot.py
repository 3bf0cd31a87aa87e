"""The figure of a fit: data, model and masks above, residuals below."""

from __future__ import annotations

import io
import warnings
from typing import TYPE_CHECKING, Any

import numpy as np

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

    from fitting.result import FitResult

_ZOOM_REACH = 4.0  # Beamwidths on each side of the peak: the main lobe and the first sidelobes.
_WIDEST_WITHOUT_ZOOM = 25.0  # Beamwidths.
_DEEPEST_DB = 100.0  # A computed null may be hundreds of dB deep and would flatten the rest.
_CURVE_POINTS = 8001
_DATA_STYLE: dict[str, Any] = {"linestyle": "none", "marker": ".", "color": "0.35", "markeredgewidth": 0}
_MASK_STYLES: dict[str, dict[str, Any]] = {
    "peak": {"color": "#d55e00", "linestyle": "--"},
    "average": {"color": "#009e73", "linestyle": "-."},
}


def plot_fit(result: FitResult, angles: np.ndarray, gain_db: np.ndarray, title: str = "") -> Figure:
    """Draw a fit against its data (degrees and dB), with a main-lobe zoom when the cut is wide.

    A mask that the Recommendation's tables do not define for this model is left out.
    """
    from matplotlib.figure import Figure

    pointing, beamwidth = result.params["pointing"], result.params["beamwidth"]
    angles, gain_db = np.asarray(angles, dtype=float), np.asarray(gain_db, dtype=float)
    valid = np.isfinite(angles) & np.isfinite(gain_db)
    # Centring on the beam keeps a main lobe that straddles 0°/360° in one piece.
    angles, gain_db = pointing + (angles[valid] - pointing + 180) % 360 - 180, gain_db[valid]
    residuals = gain_db - result.predict(angles)

    views = {"Whole cut": np.ones(angles.shape, dtype=bool)}
    near = np.abs(angles - pointing) <= _ZOOM_REACH * beamwidth
    if np.ptp(angles) > _WIDEST_WITHOUT_ZOOM * beamwidth and np.unique(angles[near]).size > 1:
        views["Main lobe"] = near

    figure = Figure(figsize=(5 + 3 * len(views), 6), layout="constrained")
    axes = figure.subplots(
        2, len(views), sharex="col", squeeze=False, height_ratios=[3, 1], width_ratios=[3, 2][: len(views)]
    )
    for (name, shown), (upper, lower) in zip(views.items(), axes.T, strict=True):
        dots = {**_DATA_STYLE, "markersize": 2.5 if shown.sum() > 500 else 5}
        upper.plot(angles[shown], gain_db[shown], label="Data", zorder=3, **dots)
        _draw_model(upper, result, angles[shown], gain_db[shown])
        upper.set(title=name if len(views) > 1 else "", ylabel="Level (dB)")
        lower.axhline(0, color="#0072b2", linewidth=1)
        lower.plot(angles[shown], residuals[shown], **dots)
        lower.set(xlabel="Angle (degrees)", ylabel="Residual (dB)")
        for panel in (upper, lower):
            panel.grid(alpha=0.3)
            panel.margins(x=0)
    handles, labels = axes[0, 0].get_legend_handles_labels()
    figure.legend(handles, labels, loc="outside lower center", ncols=4, frameon=False, markerscale=2)
    figure.suptitle(f"{title}\n{_describe(result)}".strip(), parse_math=False, usetex=False)
    return figure


def render(figure: Figure, image_format: str) -> bytes:
    """The content of an image file in a format that matplotlib knows, such as "png"."""
    buffer = io.BytesIO()
    with warnings.catch_warnings():
        # A title in a script that the font lacks shows boxes, which needs no warning for each letter.
        warnings.filterwarnings("ignore", message="Glyph .* missing from")
        figure.savefig(buffer, format=image_format, dpi=110)
    return buffer.getvalue()


def _draw_model(axes: Axes, result: FitResult, angles: np.ndarray, gain_db: np.ndarray) -> None:
    pointing, peak_db = result.params["pointing"], result.params["peak_db"]
    grid = np.linspace(angles.min(), angles.max(), _CURVE_POINTS)
    axes.plot(
        grid, result.predict(grid), color="#0072b2", linewidth=1.2, label="Model + noise floor", zorder=4
    )
    for envelope, style in _MASK_STYLES.items():
        try:
            mask = result.pattern.with_envelope(envelope)
        except ValueError:
            continue
        levels = peak_db + np.asarray(mask(grid - pointing))
        axes.plot(grid, levels, linewidth=1.2, label=f"{envelope.capitalize()} mask", **style)
    top = max(gain_db.max(), peak_db)
    bottom = max(gain_db.min(), top - _DEEPEST_DB)
    margin = 0.05 * (top - bottom)
    axes.set_ylim(bottom - margin, top + margin)


def _describe(result: FitResult) -> str:
    params = result.params
    return (
        f"{result.model.capitalize()} aperture: θ3 = {params['beamwidth']:.3g}°, n = {params['n']:.3g}, "
        f"C = {params['pedestal']:.2f}, {result.rms_db:.2f} dB rms"
        + ("" if result.converged else " (not converged)")
    )
