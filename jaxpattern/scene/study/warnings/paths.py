"""A rough look at every path, on a sphere and in NumPy, to find those that deserve a warning."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from jaxpattern.scene.model import keys
from jaxpattern.scene.model.scene import Scene
from jaxpattern.scene.model.stations import Stations
from jaxpattern.scene.physics.geometry import MEAN_RADIUS_M
from jaxpattern.scene.physics.link import LIGHT_M_PER_US

PAIRS_AT_ONCE = 1 << 18


@dataclass
class Finding:
    """How many links, and the (receiver, transmitter) of the first."""

    count: int = 0
    first: tuple[int, int] = (0, 0)

    def __bool__(self) -> bool:
        return self.count > 0

    def add(self, is_found: np.ndarray, first_receiver: int) -> None:
        if not self and is_found.any():
            row, column = np.unravel_index(is_found.argmax(), is_found.shape)
            self.first = first_receiver + int(row), int(column)
        self.count += int(np.count_nonzero(is_found))


class PathFindings(NamedTuple):
    """Free-space links too long or too short, and how fast others cross each station's view, in °/s."""

    beyond_horizon: Finding
    within_wavelength: Finding
    receiver_crossing: np.ndarray
    transmitter_crossing: np.ndarray


class Sites(NamedTuple):
    position: np.ndarray
    velocity: np.ndarray
    horizon: np.ndarray
    scatter: np.ndarray
    wavelength: np.ndarray
    is_free_space: np.ndarray


def check_paths(scene: Scene) -> PathFindings:
    victims, sources = sites(scene, scene.receivers), sites(scene, scene.transmitters)
    # Near the origin, squared distances from dot products keep their digits.
    origin = victims.position[0].copy()
    victims.position[:] -= origin
    sources.position[:] -= origin
    found = PathFindings(Finding(), Finding(), np.zeros(len(victims.horizon)), np.zeros(len(sources.horizon)))
    duration = scene.sampling.duration_s if victims.velocity.any() or sources.velocity.any() else None
    if not duration and not sources.is_free_space.any():
        return found
    count = max(1, PAIRS_AT_ONCE // len(sources.horizon))
    for first in range(0, len(victims.horizon), count):
        some = Sites(*(field[first : first + count] for field in victims))
        nearest = farthest = _dot(some.position, sources.position, some.position, sources.position)
        is_placed = (some.scatter[:, None] == 0) & (sources.scatter == 0)
        if duration:
            closing = _dot(some.position, sources.position, some.velocity, sources.velocity)
            speed = np.maximum(_dot(some.velocity, sources.velocity, some.velocity, sources.velocity), 1e-30)
            when = np.clip(-closing / speed, 0, duration)
            farthest = nearest + np.maximum(duration * (2 * closing + duration * speed), 0)
            nearest = nearest + when * (2 * closing + when * speed)
            # A deployment's centre stands in for its members, which are typically a radius away.
            passing = np.maximum(nearest, (some.scatter[:, None] + sources.scatter) ** 2 + 1e-6)
            crossing = np.degrees(np.sqrt(np.where(speed > 1e-8, speed, 0) / passing))
            found.receiver_crossing[first : first + count] = crossing.max(axis=1)
            np.maximum(found.transmitter_crossing, crossing.max(axis=0), out=found.transmitter_crossing)
        reach = (some.horizon - some.scatter)[:, None] + (sources.horizon - sources.scatter)
        found.beyond_horizon.add(sources.is_free_space & (farthest > reach * np.abs(reach)), first)
        found.within_wavelength.add(
            sources.is_free_space & is_placed & (nearest < sources.wavelength**2), first
        )
    return found


def _dot(a0: np.ndarray, a1: np.ndarray, b0: np.ndarray, b1: np.ndarray) -> np.ndarray:
    """(a1 − a0)·(b1 − b0) for each row of a0 and b0 against each row of a1 and b1."""
    own = np.einsum("ij,ij->i", a0, b0)[:, None] + np.einsum("ij,ij->i", a1, b1)
    return own - np.hstack([a0, b0]) @ np.hstack([b1, a1]).T


def sites(scene: Scene, groups: Sequence[Stations]) -> Sites:
    return Sites(*map(np.concatenate, zip(*(_sites(scene, group) for group in groups), strict=True)))


def _sites(scene: Scene, group: Stations) -> Sites:
    velocity = np.stack([group.column(key) for key in keys.VELOCITY], axis=1)
    if group.has("speed_m_s"):
        course = np.radians(group.column("course_deg"))
        velocity[:, :2] += group.column("speed_m_s")[:, None] * np.stack([np.sin(course), np.cos(course)], 1)
    x, y, height = map(group.column, keys.frame(group.values))
    position = np.stack([x, y, height], axis=1)
    if group.has("lat_deg"):
        lon, lat = np.radians(x), np.radians(y)
        upward = np.stack([np.cos(lat) * np.cos(lon), np.cos(lat) * np.sin(lon), np.sin(lat)], axis=1)
        eastward = np.stack([-np.sin(lon), np.cos(lon), 0 * lon], axis=1)
        position = (MEAN_RADIUS_M + height)[:, None] * upward
        velocity = np.einsum("ij,jik->ik", velocity, [eastward, np.cross(upward, eastward), upward])
    height = np.maximum(height, 0)
    return Sites(
        position,
        velocity,
        np.sqrt(height * (2 * float(scene.k_factor) * MEAN_RADIUS_M + height)),
        group.column("radius_m"),
        LIGHT_M_PER_US / group.column("frequency_mhz", scene.frequency_mhz),
        np.full(
            group.count,
            scene.path_loss is None and scene.propagation is None and not group.has("path_loss_db"),
        ),
    )
