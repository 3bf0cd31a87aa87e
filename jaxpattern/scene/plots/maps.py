"""Maps: the stations over the terrain, and a receiver's I/N at each site of a grid."""

from collections.abc import Sequence
from typing import Any

import jax
import numpy as np
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.colors import CenteredNorm, LightSource, LinearSegmentedColormap, Normalize
from matplotlib.figure import Figure

from jaxpattern.propagation.terrain.great_circle import KM_PER_DEGREE
from jaxpattern.scene.answers.move_list import MoveList
from jaxpattern.scene.answers.outline import outline
from jaxpattern.scene.answers.separation import Separation, kilometres
from jaxpattern.scene.model.scene import Scene
from jaxpattern.scene.plots.style import BLUE, LITERAL, RED, shortened
from jaxpattern.scene.study.answer import Answer
from jaxpattern.scene.study.site_map import SiteMap, coordinates, horizontal_keys

_MOST_MARKERS, _MOST_NAMES, _MOST_DEPLOYMENTS = 5000, 12, 50
_TERRAIN_SIDE = 480
_LAND = LinearSegmentedColormap.from_list("land", ["#dfeccd", "#efe6b8", "#c9a27a", "#8d6e5c"])
_SEA = (0.85, 0.92, 0.97, 1.0)
_AXIS_LABELS = {
    "east_m": "East (km)",
    "north_m": "North (km)",
    "lon_deg": "Longitude (degrees)",
    "lat_deg": "Latitude (degrees)",
}


class _Map:
    """Axes in kilometres or in degrees, on which longitudes run on through the date line from the centre."""

    def __init__(self, names: Sequence[str], centre: Sequence[float]) -> None:
        self.is_flat, self.centre = "east_m" in names, centre
        self.figure = Figure(figsize=(7.5, 6.5), layout="constrained")
        self.axes: Axes = self.figure.subplots()
        self.axes.set_aspect(1 if self.is_flat else 1 / max(np.cos(np.radians(centre[1])), 0.1))
        self.axes.set(xlabel=_AXIS_LABELS[names[0]], ylabel=_AXIS_LABELS[names[1]])
        self.axes.ticklabel_format(useOffset=False)

    def placed(self, points: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        x, y = points.T
        return (
            (x / 1000, y / 1000)
            if self.is_flat
            else (self.centre[0] + (x - self.centre[0] + 180) % 360 - 180, y)
        )

    def name(self, points: np.ndarray, names: Sequence[str]) -> None:
        beside: dict[str, Any] = {"xytext": (6, 5), "textcoords": "offset points", "fontsize": 8}
        for name, x, y in zip(names, *self.placed(points), strict=True):
            self.axes.annotate(shortened(name, 20), (x, y), **beside, **LITERAL)

    def mark(self, points: np.ndarray, label: str, total: int, color: str = "black") -> None:
        shown = points[:: max(-(-total // _MOST_MARKERS), 1)]
        self.axes.plot(
            *self.placed(shown), ".", color=color, markersize=5 if total < 1000 else 1.5, label=label
        )


def plot_map(site_map: SiteMap, statistic: str, title: str = "") -> Figure:
    chart = _Map(list(site_map.axes), [axis.mean() for axis in site_map.axes.values()])
    figure, axes = chart.figure, chart.axes
    x, y = (axis * (1e-3 if chart.is_flat else 1.0) for axis in site_map.axes.values())
    if statistic == "exceedance":
        mesh = axes.pcolormesh(x, y, 100 * site_map.exceedance, shading="nearest", cmap="Reds", vmin=0)
        figure.colorbar(mesh, label=f"Time above {site_map.threshold_db:g} dB (%)")
    else:
        levels = np.ma.masked_invalid(site_map.i_n_db[statistic])
        norm = CenteredNorm(site_map.threshold_db)
        mesh = axes.pcolormesh(x, y, levels, shading="nearest", cmap="RdBu_r", norm=norm)
        bar = figure.colorbar(mesh, label=f"Aggregate I/N, {statistic} (dB); the line is the threshold")
        bar.ax.axhline(site_map.threshold_db, color="black", linewidth=1)
        if min(levels.shape) > 1 and levels.count() and levels.min() < site_map.threshold_db < levels.max():
            axes.contour(x, y, levels, [site_map.threshold_db], colors="black", linewidths=1, linestyles="-")
    axes.set(xlim=axes.get_xlim(), ylim=axes.get_ylim())
    chart.mark(site_map.transmitters, "Transmitters", len(site_map.transmitters))
    figure.legend(loc="outside lower center", frameon=False)
    figure.suptitle(f"{title}\n{shortened(site_map.receiver, 50)} at each site".strip(), **LITERAL)
    return figure


def plot_sites(scene: Scene, answers: Sequence[Answer] = ()) -> Figure:
    """The stations at time 0, with each separation's outline and each move list marked."""
    names, victims = horizontal_keys(scene), coordinates(scene, scene.receivers)
    chart, sources = _Map(names, victims[0]), coordinates(scene, scene.transmitters)
    axes = chart.axes
    radii = np.concatenate([group.column("radius_m") for group in scene.transmitters])
    if not radii.all():
        chart.mark(sources[radii == 0], "Transmitters", len(sources))
    deployments = np.unique(np.column_stack([sources, radii])[radii > 0], axis=0)[:_MOST_DEPLOYMENTS]
    for *centre, radius in deployments:
        rim = outline(dict(zip(names, centre, strict=True)), np.array([radius]))
        axes.fill(
            *chart.placed(rim),
            facecolor="#00000012",
            edgecolor="0.3",
            linewidth=0.8,
            label="Random deployment",
        )
    moved = [answer.indices for answer in answers if isinstance(answer, MoveList)]
    if moved and len(off := np.unique(np.concatenate(moved))):
        chart.mark(sources[off], "On the move list", len(sources), RED)
    is_only_zone = sum(isinstance(answer, Separation) for answer in answers) == 1
    for answer in answers:
        if isinstance(answer, Separation) and answer.distance_m:
            circle, zone = (
                outline(answer.centre, one) for one in (np.array([answer.distance_m]), answer.distances_m)
            )
            label = "Separation distance" + f", {kilometres(answer.distance_m)}" * is_only_zone
            axes.plot(*chart.placed(circle), "--", color=BLUE, linewidth=1.2, label=label)
            axes.fill(
                *chart.placed(zone), facecolor=f"{BLUE}30", edgecolor=BLUE, linewidth=1, label="By bearing"
            )
    axes.plot(
        *chart.placed(victims), "^", color=BLUE, markeredgecolor="white", markersize=10, label="Receivers"
    )
    if len(victims) <= _MOST_NAMES:
        chart.name(victims, scene.receiver_names)
    if len(sources) <= _MOST_NAMES and not radii.any():
        chart.name(sources, scene.transmitter_names)
    _frame(chart)
    if scene.propagation is not None and scene.propagation.terrain is not None:
        _draw_terrain(chart, scene.propagation.terrain)
    handles, labels = axes.get_legend_handles_labels()
    entries = dict(zip(labels, handles, strict=True))
    chart.figure.legend(entries.values(), entries, loc="outside lower center", ncols=3, frameon=False)
    return chart.figure


def _frame(chart: _Map) -> None:
    """Near enough to a square that stations in one line still get a map."""
    low, high = chart.axes.dataLim.get_points()
    scale = np.array([1, chart.axes.get_aspect()], float)
    sides = (high - low) * scale
    reach = 0.56 * np.maximum(sides, 0.75 * sides.max() or 1e-3) / scale
    (west, south), (east, north) = (low + high) / 2 - reach, (low + high) / 2 + reach
    chart.axes.set(xlim=(west, east), ylim=(south, north))


def _draw_terrain(chart: _Map, terrain: Any) -> None:
    (west, east), (south, north) = chart.axes.get_xlim(), np.clip(chart.axes.get_ylim(), -90, 90)
    lon, lat = np.meshgrid(np.linspace(west, east, _TERRAIN_SIDE), np.linspace(north, south, _TERRAIN_SIDE))
    # Traced, a place without terrain is NaN and stays blank.
    heights = np.asarray(_heights(terrain.within(south, north, west, east), lat, (lon + 180) % 360 - 180))
    if np.isnan(heights).all():
        return
    scale = Normalize(np.nanmin(heights), max(np.nanmax(heights), np.nanmin(heights) + 1))
    step_m = 1000 * KM_PER_DEGREE * (north - south) / _TERRAIN_SIDE
    shade = LightSource().hillshade(np.nan_to_num(heights), vert_exag=3, dx=step_m, dy=step_m, fraction=0.9)
    colours = _LAND(scale(heights))
    colours[..., :3] *= 0.72 + 0.28 * shade[..., None]
    colours[heights == 0] = _SEA
    chart.axes.imshow(colours, extent=(west, east, south, north), aspect=chart.axes.get_aspect(), zorder=0)
    chart.figure.colorbar(
        ScalarMappable(scale, _LAND), ax=chart.axes, shrink=0.7, label="Ground above the sea (m)"
    )


@jax.jit
def _heights(terrain: Any, latitude: Any, longitude: Any) -> Any:
    return terrain(latitude, longitude)
