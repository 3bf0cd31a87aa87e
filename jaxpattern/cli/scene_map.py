"""The grid of sites behind `jaxpattern scene --map`."""

import math
from collections.abc import Callable
from typing import Any

import click

_STATISTICS = ("max", "mean", "p50", "p90", "p99", "p99.9", "exceedance")
_MARGIN = 0.1
_METRES_PER_DEGREE = 111_195.0


def _parse_extent(_context: click.Context, _option: click.Parameter, text: str | None) -> Any:
    if text is None:
        return None
    try:
        west, east, south, north = edges = [float(part.replace("−", "-")) for part in text.split(",")]
    except ValueError:
        raise click.BadParameter(f"{text!r} is not four numbers with commas between them") from None
    if not (west < east and south < north and all(map(math.isfinite, edges))):
        raise click.BadParameter(
            "west must be below east, and south below north; across the date line write 170,190"
        )
    return (west, east), (south, north)


def map_options(command: Callable[..., Any]) -> Callable[..., Any]:
    options = [
        click.option(
            "--map-extent",
            metavar="W,E,S,N",
            callback=_parse_extent,
            help="The grid's edges, in metres or degrees as the scene is.  [default: round the stations]",
        ),
        click.option(
            "--map-points",
            type=click.IntRange(2, 2000),
            default=41,
            show_default=True,
            help="Sites along each side.",
        ),
        click.option("--map-receiver", metavar="NAME", help="The receiver to move.  [default: the first]"),
        click.option("--map-statistic", type=click.Choice(_STATISTICS), default="max", show_default=True),
    ]
    for option in reversed(options):
        command = option(command)
    return command


def make_map(scene: Any, options: dict[str, Any], running: dict[str, Any]) -> Any:
    import numpy as np

    from jaxpattern.scene.study.site_map import horizontal_keys, i_n_map

    extent = options["map_extent"] or _round_the_stations(scene)
    axes = (np.linspace(low, high, options["map_points"]) for low, high in extent)
    grid: dict[str, Any] = dict(zip(horizontal_keys(scene), axes, strict=True))
    return i_n_map(scene, receiver=options["map_receiver"] or 0, **running, **grid)


def _round_the_stations(scene: Any) -> Any:
    import numpy as np

    from jaxpattern.scene.study.site_map import coordinates

    groups = scene.receivers + scene.transmitters
    sites, metre = coordinates(scene, groups), np.ones(2)
    is_geodetic = groups[0].has("lat_deg")
    if is_geodetic:
        # Longitudes run on through the date line, from the first receiver's side of it.
        origin = (sites[0, 0] + 180) % 360 - 180
        sites[:, 0] = origin + (sites[:, 0] - origin + 180) % 360 - 180
        metre = 1 / (_METRES_PER_DEGREE * np.array([max(np.cos(np.radians(sites[:, 1].mean())), 0.1), 1]))
    scatter = np.concatenate([group.column("radius_m") for group in groups])[:, None] * metre
    low, high = (sites - scatter).min(axis=0), (sites + scatter).max(axis=0)
    margin = max(_MARGIN * ((high - low) / metre).max(), 100) * metre
    limits = np.array([360, 90]) if is_geodetic else np.inf
    return np.clip([low - margin, high + margin], -limits, limits).T
