"""A path's profile, with its ray and its horizons."""

from typing import Any

import numpy as np

from jaxpattern.plot.canvas import axes
from jaxpattern.propagation.clear_air.prediction import PathLoss
from jaxpattern.quantities import magnitude


def plot_path(distance_km: Any, height_m: Any, path: PathLoss, *, clutter_m: Any = 0, ax: Any = None) -> Any:
    """Draw one path: the ground on the effective earth's curve, where rays are straight, and the ray over it.

    Args:
        distance_km: The profile's distances from the transmitter, in km.
        height_m: Its heights above the sea, in metres.
        path: The prediction for that profile, from `p452` or a `P452` model.
        clutter_m: The height of the ground's cover in metres, at each point or at all.
        ax: Matplotlib axes. By default it makes new ones.

    Returns:
        The axes.

    Example:
        >>> from matplotlib.figure import Figure
        >>> from jaxpattern.propagation import p452
        >>> profile = [0, 10, 20, 30, 40], [100, 120, 310, 90, 60]
        >>> masts = {"transmitter_height_m": 25, "receiver_height_m": 20, "latitude_deg": 44.5}
        >>> path = p452(*profile, frequency_mhz=2800, percent=20, **masts)
        >>> plot_path(*profile, path, ax=Figure().add_subplot()).get_title()
        '40.0 km, beyond the horizon: 176.0 dB'
    """
    km = np.asarray(magnitude("distance_km", distance_km, "km"), float)
    height = np.asarray(magnitude("height_m", height_m, "m"), float)
    if km.ndim != 1 or km.shape != height.shape or np.ndim(path.loss_db):
        raise ValueError("plot_path draws one path: give one profile, and the prediction for it alone")
    geometry, length = path.geometry, float(path.geometry.distance_km)
    if not np.isclose(km[-1], length, rtol=1e-4):
        raise ValueError(f"the profile is {km[-1]:g} km long, but the prediction is for {length:g} km")
    sea_level = 500 * km * (length - km) / float(geometry.earth_radius_km)
    ground = height + sea_level
    tops = np.array([geometry.transmitter.altitude_m, geometry.receiver.altitude_m], float)
    relief = max(ground.max(), tops.max()) - ground.min()
    # The rays may meet far above the ground, which is what the plot is to show.
    floor, ceiling = ground.min() - 0.15 * relief, ground.min() + 1.6 * relief

    ax = axes(ax)
    ax.fill_between(
        km, floor, ground, facecolor="tan", edgecolor="saddlebrown", linewidth=0.6, label="Ground"
    )
    if np.any(cover := magnitude("clutter_m", clutter_m, "m")):
        ax.fill_between(km, ground, ground + np.asarray(cover), color="seagreen", linewidth=0, label="Cover")
    if sea_level.max() > floor:
        ax.plot(km, sea_level, color="steelblue", linewidth=0.8, label="Sea level")
    ax.vlines([0, length], ground[[0, -1]], tops, color="black", linewidth=2)
    if path.is_line_of_sight:
        ax.plot([0, length], tops, color="crimson", label="Ray")
    else:
        horizons = np.array([geometry.transmitter.horizon_km, length - geometry.receiver.horizon_km], float)
        crests = np.interp(horizons, km, ground)
        ax.plot([0, length], tops, color="grey", linestyle=":", linewidth=1, label="Straight line")
        ax.plot(*_horizon_rays(length, tops, horizons, crests), color="crimson", label="Ray")
        ax.plot(horizons, crests, "v", color="black", markersize=5, label="Horizons")
    kind = "in line of sight" if path.is_line_of_sight else "beyond the horizon"
    angles = (
        f"leaves at {path.transmitter_elevation_deg:+.2f}°, arrives from {path.receiver_elevation_deg:+.2f}°"
    )
    ax.set_title(f"{length:.1f} km, {kind}: {path.loss_db:.1f} dB")
    ax.set(xlabel=f"Distance from the transmitter (km); the path {angles}".replace("-", "−"))
    ax.set(ylabel="Height, with the earth's bulge (m)", ylim=(floor, ceiling))
    ax.legend(fontsize="small")
    return ax


def _horizon_rays(
    length: float, tops: np.ndarray, horizons: np.ndarray, crests: np.ndarray
) -> tuple[list[float], list[float]]:
    """From each antenna over its horizon, to the point where the two rays meet."""
    forward, backward = (crests - tops) / (horizons[0], length - horizons[1])
    meeting = (tops[1] - tops[0] + backward * length) / (forward + backward)
    return [0, meeting, length], [tops[0], tops[0] + forward * meeting, tops[1]]
