"""The separation distance: how far from a receiver the transmitters must be."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

import numpy as np

from jaxpattern.scene.answers.outline import geojson
from jaxpattern.scene.answers.question import Question, doubts_on, scene_of, warnings_on
from jaxpattern.scene.answers.radii import least_radii, radii_by_bearing, ring_count
from jaxpattern.scene.engine.subsets.cells import sector_of, whole_metres
from jaxpattern.scene.model import keys
from jaxpattern.scene.model.errors import SceneError, announced
from jaxpattern.scene.model.methods import Method
from jaxpattern.scene.model.scene import Scene
from jaxpattern.scene.study.answer import NOT_SAVED, Answer
from jaxpattern.scene.study.renderers import Renderers
from jaxpattern.scene.study.results import Study
from jaxpattern.scene.study.site_map import horizontal_keys
from jaxpattern.scene.study.warnings.paths import sites

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_MOST_SECTORS = 3600
# A radius beyond this share of a deployment's holds half of its stations, so its end may set the answer.
_NEAR_THE_RIM = 0.7


@dataclass(frozen=True, eq=False, repr=False)
class Separation(Answer):
    """The result of `separation_distance`. It has the attributes of every `Answer`.

    `is_met` is False if even the farthest station must be off, so that the scene gives only a lower bound.

    Attributes:
        distance_m: The least radius within which all stations must be off, in whole metres over the ground.
        margin_db: The margin with them off, in dB.
        stations_off: How many those are. It is None if any station moves, or is placed afresh in each trial.
        bearings_deg: The middle of each sector, in degrees clockwise from north.
        distances_m: The radius in each sector, in metres. With all of them kept, the criterion holds too.
        sector_stations_off: How many stations are within each of those radii, or None as above.
        centre: The receiver's place: "lon_deg" and "lat_deg" in degrees, or "east_m" and "north_m" in metres.
    """

    distance_m: float
    margin_db: float
    stations_off: int | None
    bearings_deg: np.ndarray
    distances_m: np.ndarray
    sector_stations_off: np.ndarray | None
    centre: dict[str, float]
    scene: Scene = field(metadata=NOT_SAVED)

    kind = "separation_distance"

    def columns(self) -> dict[str, Any]:
        count, off = len(self.bearings_deg), self.sector_stations_off
        return {
            "bearing_deg": self.bearings_deg,
            "from_deg": (self.bearings_deg - 180 / count) % 360 if count > 1 else [0.0],
            "to_deg": self.bearings_deg + 180 / count if count > 1 else [360.0],
            "distance_m": self.distances_m,
            "stations_off": [None] * count if off is None else off,
            "overall_distance_m": [self.distance_m] * count,
            "is_met": [self.is_met] * count,
        }

    def to_geojson(self, origin: Any = None) -> dict[str, Any]:
        """The outline by bearing, the overall circle and the receiver, for a map.

        Args:
            origin: Only for a scene in metres: the (latitude, longitude) of its point (0, 0), in degrees.

        Returns:
            A GeoJSON FeatureCollection, ready for `json.dump`.

        Example:
            >>> from jaxpattern import scene
            >>> masts = scene.transmitters(position_m=[[0, 1e3, 99], [5e4, 0, 99]], power_dbm=0)
            >>> radar = scene.receivers(position_m=[0, 0, 99], bandwidth_mhz=1)
            >>> both = scene.build(frequency_mhz=1000, transmitters=masts, receivers=radar)
            >>> zone = scene.separation_distance(both)
            >>> [part["properties"]["part"] for part in zone.to_geojson(origin=(44.5, -71.9))["features"]]
            ['by bearing', 'overall', 'receiver']
        """
        names = "receiver", "threshold_db", "percent", "is_met", "distance_m"
        properties = {name: getattr(self, name) for name in names}
        return geojson(self.centre, self.distance_m, self.distances_m, properties, origin)

    def plot(self) -> "Figure":
        """A map of the stations and the terrain, with the circle and the outline by bearing."""
        return Renderers.answer_figure(self)


def separation_distance(
    scene: Scene | Study,
    *,
    receiver: str | int = 0,
    threshold_db: Any = None,
    percent: Any = None,
    sectors: int = 36,
    method: Method | None = None,
    block_size: int | None = None,
) -> Separation:
    """The least radius round a receiver within which stations must be off for its criterion to hold.

    A station that moves, or is placed afresh in each trial, is off whenever it is inside the radius.

    Args:
        scene: From `build` or `load`, or a `Study` of one.
        receiver: Its name, or its number from 0.
        threshold_db: The criterion's I/N in dB, as for `margin`.
        percent: The percentage of the instants or trials at which I/N may be higher, as for `margin`.
        sectors: How many sectors of bearing get a radius of their own. The first is centred on north.
        method: "auto", "direct" or "convolution", as for `aggregate`.
        block_size: How many links to evaluate at once, as for `aggregate`.

    Returns:
        A `Separation`, with `distance_m` overall and `distances_m` by bearing, in metres.

    Example:
        >>> from jaxpattern import scene
        >>> masts = scene.transmitters(position_m=[[0, 1e3, 99], [5e4, 0, 99]], power_dbm=0)
        >>> radar = scene.receivers(position_m=[0, 0, 99], bandwidth_mhz=1)
        >>> both = scene.build(frequency_mhz=1000, transmitters=masts, receivers=radar)
        >>> scene.separation_distance(both, sectors=4).distances_m.tolist()
        [1001.0, 0.0, 0.0, 0.0]
    """
    subject, scene = scene, scene_of(scene)
    if (sectors := keys.whole_number("sectors", sectors, 1)) > _MOST_SECTORS:
        raise SceneError(f"sectors = {sectors} must be at most {_MOST_SECTORS}", "sectors")
    question = Question(scene, receiver, threshold_db, percent, method, block_size)
    with question.naming_bad_links():
        tunings = question.tuned_to(question.receiver_mhz)
        ring_count(question, tunings, sectors)  # Too many are refused before the first search.
        (radius,), (is_met,) = least_radii(question, tunings)
        radii, margin_db = radii_by_bearing(question, tunings, radius, sectors)
    off, sector_off = _counts_off(question, radius, radii)
    warnings = warnings_on(subject) + doubts_on(scene, question.station, question.criterion)
    warnings += _doubts(question, radius, bool(is_met))
    return Separation(
        **question.heading(is_met, _verdict(question, radius, bool(is_met), off, radii), announced(warnings)),
        distance_m=float(radius),
        margin_db=margin_db,
        stations_off=off,
        bearings_deg=np.arange(sectors) * (360 / sectors),
        distances_m=radii,
        sector_stations_off=sector_off,
        centre={key: float(question.station.values[key]) for key in horizontal_keys(scene)},
        scene=scene,
    )


def in_km(distance_m: float) -> float:
    """To 10 m, and never rounded down, since a nearer station would break the criterion."""
    return math.ceil(distance_m / 10) / 100


def kilometres(distance_m: float) -> str:
    return f"{distance_m:.0f} m" if distance_m < 1000 else f"{in_km(distance_m):,.2f} km"


def _doubts(question: Question, radius: float, is_met: bool) -> Iterator[str]:
    scene, receiver = question.scene, question.station
    if radius and receiver.has("radius_m", "speed_m_s", *keys.VELOCITY[:2]):
        yield (
            "The receiver moves or is placed at random, and the separation distance counts from wherever it "
            "is. Maps and GeoJSON draw it round the place that the scene states, which is not the whole zone."
        )
    if is_met and (deployed := [group for group in scene.transmitters if group.has("radius_m")]):
        spread = sites(scene, deployed)
        to_centre = np.linalg.norm(spread.position - sites(scene, [receiver]).position, axis=1)
        rims = (to_centre + spread.scatter)[to_centre < spread.scatter]
        if radius > _NEAR_THE_RIM * (rim := rims.min(initial=np.inf)):
            yield (
                f"The separation distance turns off most of a deployment that ends {rim / 1000:,.1f} km out. "
                "Stations beyond that would lengthen it: raise radius_m, and count with it."
            )


def _counts_off(question: Question, radius: float, radii: np.ndarray) -> tuple[Any, Any]:
    if any(links.moves for links in question.groups):
        return None, None
    distance_m = whole_metres(np.concatenate([links.per_station.distance_m for links in question.groups]))
    sector = sector_of(
        np.concatenate([links.per_station.bearing_deg for links in question.groups]), len(radii)
    )
    return int((distance_m <= radius).sum()), np.bincount(
        sector[distance_m <= radii[sector]], minlength=len(radii)
    )


def _verdict(question: Question, radius: float, is_met: bool, off: int | None, radii: np.ndarray) -> str:
    if not radius:
        return f"No separation is needed: with every station on, the criterion holds ({question.wanted})."
    if not is_met:
        return (
            f"The criterion ({question.wanted}) CANNOT be met by any radius that leaves a station on. The "
            f"separation distance is at least that of the farthest, {kilometres(radius)}: add stations "
            "farther out to find it."
        )
    count = sum(links.count for links in question.groups)
    which = "" if off is None else f" That turns off {off:,} of {count:,}."
    verdict = f"The separation distance is {kilometres(radius)}: stations within it must be off"
    verdict += f" for {question.wanted}.{which}"
    if radii.min() < radius:
        verdict += f" By bearing it is {kilometres(radii.min())} to {kilometres(radii.max())}."
    return verdict
