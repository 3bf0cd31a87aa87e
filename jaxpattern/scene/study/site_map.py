"""I/N over a grid of candidate sites for one receiver."""

from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any

import numpy as np

from jaxpattern.frames import to_frame
from jaxpattern.scene.engine.pieces import Pieces, Progress, reporting
from jaxpattern.scene.engine.sharding import Devices
from jaxpattern.scene.model import keys
from jaxpattern.scene.model.errors import SceneError, announced, refuse_unknown
from jaxpattern.scene.model.limits import require_stations
from jaxpattern.scene.model.methods import Method
from jaxpattern.scene.model.scene import Scene, name_of, total, with_offsets
from jaxpattern.scene.model.stations import Stations
from jaxpattern.scene.study import statistics
from jaxpattern.scene.study.criterion import criteria_of
from jaxpattern.scene.study.renderers import Renderers
from jaxpattern.scene.study.run import require_concrete
from jaxpattern.scene.study.warnings.collect import collect_warnings

if TYPE_CHECKING:
    import pandas
    from matplotlib.figure import Figure


@dataclass(frozen=True, eq=False)
class SiteMap:
    """A receiver's statistics at each site, as arrays [north, east]. A transmitter's own site is NaN.

    Attributes:
        receiver: The name of the receiver that was moved.
        axes: The grid: "east_m" and "north_m" in metres, or "lon_deg" and "lat_deg" in degrees.
        i_n_db: "max", "mean", "p50", "p90", "p99" and "p99.9" of the aggregate I/N, in dB.
        exceedance: The share of the instants at which it is above the threshold, from 0 to 1.
        threshold_db: That threshold, in dB.
        transmitters: Their coordinates on the two axes, as [transmitters, 2].
        warnings: What may make the map mislead.
    """

    receiver: str
    axes: dict[str, np.ndarray]
    i_n_db: dict[str, np.ndarray]
    exceedance: np.ndarray
    threshold_db: float
    transmitters: np.ndarray
    warnings: list[str]

    def plot(self, statistic: str = "max", title: str = "") -> "Figure":
        """Draw one statistic over the sites, with the threshold as a contour.

        Args:
            statistic: A key of `i_n_db`, or "exceedance".
            title: The figure's title, as plain text.

        Returns:
            A matplotlib figure.

        Example:
            >>> from jaxpattern import scene
            >>> mast = scene.transmitters(position_m=[0, 0, 30], power_dbm=0)
            >>> radar = scene.receivers(position_m=[0, 1000, 30], bandwidth_mhz=1)
            >>> pair = scene.build(frequency_mhz=1000, transmitters=mast, receivers=radar)
            >>> figure = scene.i_n_map(pair, east_m=[1e3, 1e4], north_m=[0]).plot("mean")
        """
        refuse_unknown([statistic], [*self.i_n_db, "exceedance"], "statistic")
        return Renderers.map_figure(self, statistic, title)

    def __repr__(self) -> str:
        rows, columns = self.exceedance.shape
        above = np.count_nonzero(self.exceedance > 0)
        return f"<SiteMap of {self.receiver} at {columns} by {rows} sites, {above:,} above the threshold>"

    def columns(self) -> dict[str, np.ndarray]:
        """A table with a row for each site: its place, its exceedance and each statistic in dB."""
        grids = [*np.meshgrid(*self.axes.values()), self.exceedance, *self.i_n_db.values()]
        names = [*self.axes, "exceedance", *(f"{name}_i_n_db" for name in self.i_n_db)]
        return dict(zip(names, map(np.ravel, grids), strict=True))

    def to_frame(self) -> "pandas.DataFrame":
        """That table as a pandas DataFrame."""
        return to_frame(self.columns())


def i_n_map(
    scene: Scene,
    *,
    receiver: str | int = 0,
    progress: Progress = False,
    method: Method | None = None,
    devices: Devices = None,
    block_size: int | None = None,
    **grid: Any,
) -> SiteMap:
    """Run the scene with one receiver moved to each site of a grid, at its own height.

    Args:
        scene: From `build` or `load`.
        receiver: Its name, or its number from 0.
        progress: True for a bar, or a function, as for `run`.
        method: "auto", "direct" or "convolution", as for `aggregate`.
        devices: The devices that share the work, as for `aggregate`.
        block_size: How many links to evaluate at once, as for `aggregate`.
        **grid: Two lists: `east_m` and `north_m` in metres, or `lon_deg` and `lat_deg` in degrees.

    Returns:
        A `SiteMap` of I/N in dB.

    Example:
        >>> from jaxpattern import scene
        >>> mast = scene.transmitters(position_m=[0, 0, 30], power_dbm=0)
        >>> radar = scene.receivers(position_m=[0, 1000, 30], bandwidth_mhz=1)
        >>> pair = scene.build(frequency_mhz=1000, transmitters=mast, receivers=radar)
        >>> scene.i_n_map(pair, east_m=[1e3, 1e4], north_m=[0]).i_n_db["max"].round(1).tolist()
        [[21.5, 1.5]]
    """
    require_concrete(scene)
    index, station = find_receiver(scene, receiver)
    names = horizontal_keys(scene)
    if set(grid) != set(names):
        raise SceneError(f"this scene's map takes {' and '.join(names)}, not {', '.join(grid) or 'nothing'}")
    if scene.loss_matrix is not None or any(group.has("path_loss_db") for group in scene.transmitters):
        raise SceneError("listed path losses hold for one site only: a map needs free space or a function")
    x, y = (np.ravel(keys.numbers(name, grid[name], keys.COLUMNS["receiver"][name])) for name in names)
    require_stations(keys.whole_number("the number of sites", x.size * y.size, 1))

    def moved(xs: np.ndarray, ys: np.ndarray, **more: Any) -> Stations:
        return station.replace(
            **{name: axis.ravel() for name, axis in zip(names, np.meshgrid(xs, ys), strict=True)}, **more
        )

    sites, found = moved(x, y, name=None), []
    threshold = criteria_of(station)[0].threshold_db
    with reporting(progress, len(sites) * scene.sampling.count * total(scene.transmitters)) as advance:
        # Every site has the receiver's own index, and with it the same random draws.
        pieces = Pieces(scene, method, devices, block_size, advance)
        for powers, offset_db in pieces.aggregates(sites, np.full(len(sites), index)):
            found.append(_site_statistics(powers, offset_db, threshold))
    *summary, exceedance = np.concatenate(found, axis=1).reshape(-1, y.size, x.size)
    name = name_of(scene.receivers, index)
    corners = moved(x[[0, -1]], y[[0, -1]], name=[f"{name} at a corner of the map"] * 4)
    warnings = announced(collect_warnings(scene, moved=replace(scene, receivers=(corners,))))
    i_n_db = dict(zip(statistics.STATISTICS, summary, strict=True))
    axes = dict(zip(names, (x, y), strict=True))
    return SiteMap(
        name, axes, i_n_db, exceedance, threshold, coordinates(scene, scene.transmitters), warnings
    )


def horizontal_keys(scene: Scene) -> tuple[str, str]:
    return (keys.GEODETIC if scene.receivers[0].has("lat_deg") else keys.FLAT)[:2]


def coordinates(scene: Scene, groups: tuple[Stations, ...]) -> np.ndarray:
    """[stations, 2] on the map's axes."""
    return np.hstack([[group.column(key) for key in horizontal_keys(scene)] for group in groups]).T


def _site_statistics(powers: np.ndarray, offset_db: np.ndarray, threshold_db: float) -> np.ndarray:
    """A row for each statistic and one for the exceedance, from linear powers [sites, instants]."""
    with np.errstate(over="ignore"):
        limits = (10 ** ((threshold_db - offset_db) / 10)).astype(powers.dtype)
    exceedance = np.count_nonzero(powers > limits[:, None], axis=1) / powers.shape[1]
    levels = np.stack(list(statistics.summary_of_powers(powers).values())) + offset_db
    return np.where(np.isnan(levels[0]), np.nan, [*levels, exceedance])


def find_receiver(scene: Scene, receiver: str | int) -> tuple[int, Stations]:
    if isinstance(receiver, str):
        refuse_unknown([receiver], scene.receiver_names, "receiver")
        receiver = scene.receiver_names.index(receiver)
    index = keys.whole_number("receiver", receiver, 0)
    for first, group in with_offsets(scene.receivers):
        if index < first + group.count:
            return index, group.take(index - first)
    raise SceneError(
        f"there is no receiver {index}: they are numbered from 0 to {total(scene.receivers) - 1}"
    )
