"""A group of stations laid out for `vmap`: rows that differ, and what they have in common."""

import dataclasses
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np

from jaxpattern.patterns.model import prepare
from jaxpattern.scene.model import keys
from jaxpattern.scene.model.stations import Stations
from jaxpattern.scene.model.world import World
from jaxpattern.scene.physics.link_end import LinkEnd
from jaxpattern.special.numerics import is_traced, nan_unless

# Receivers and transmitters draw from different streams. This is above the limit on stations.
_FIRST_NUMBER = {"transmitter": 0, "receiver": 1 << 28}


class Rows(NamedTuple):
    """Leaves with a first axis over the stations. ``weight`` is 0 for padding."""

    own: Any
    number: Any
    weight: Any


class Batch(NamedTuple):
    rows: Rows
    common: Stations

    @classmethod
    def of(cls, group: Stations, indices: np.ndarray) -> "Batch":
        """``indices`` are the stations' places in the scene."""
        # A tilt known to be zero need not be applied, and without one a rotating antenna has a quicker path.
        zero = [key for key in ("elevation_deg", "roll_deg") if _is_zero(group.values.get(key))]
        values = {key: value for key, value in group.values.items() if key not in zero}
        # Names are static, and new ones would compile the kernel again.
        own, common = dataclasses.replace(group, values=values, names=None).split()
        # Out here, a shared antenna's root finding compiles once and not into each pair of groups' kernel.
        common = common if any(group.varying) else _prepared(common)
        numbers = (indices + _FIRST_NUMBER[group.role]).astype(np.uint32)
        return cls(Rows(own, numbers, np.ones(len(indices), bool)), dataclasses.replace(common, count=1))

    def ready(self) -> "Batch":
        """In the working precision, with one value per station and NaN where one is out of range."""
        columns, rounding, parameters = self.rows.own
        shape, ranges = self.rows.number.shape, keys.COLUMNS[self.common.role]
        columns = {key: jnp.asarray(value).astype(float) for key, value in columns.items()}
        columns = {key: nan_unless(ranges[key].holds(value), value) for key, value in columns.items()}
        columns, rounding = jax.tree.map(lambda leaf: jnp.broadcast_to(leaf, shape), (columns, rounding))
        return self._replace(rows=self.rows._replace(own=(columns, rounding, parameters)))

    def take(self, rows: np.ndarray) -> "Batch":
        return self._replace(rows=jax.tree.map(lambda leaf: leaf[rows] if np.ndim(leaf) else leaf, self.rows))

    def outline(self, world: World) -> LinkEnd:
        """The whole group as one link end, good only for asking what kind of station it holds."""
        return LinkEnd(self.common.join(self.rows.own), self.rows.number, world)

    def link_end(self, row: Rows, world: World) -> LinkEnd:
        """The station in one row."""
        station = self.common.join(row.own)
        return LinkEnd(_prepared(station) if any(station.varying) else station, row.number, world)


def _prepared(station: Stations) -> Stations:
    return dataclasses.replace(station, antenna=prepare(station.antenna))


def _is_zero(value: Any) -> bool:
    return value is not None and not is_traced(value) and not np.asarray(value).any()
