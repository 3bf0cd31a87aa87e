"""A measured cut, interpolated linearly in dB."""

from collections.abc import Mapping
from dataclasses import field
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from jaxpattern.patterns import checks
from jaxpattern.patterns.model import STATIC, CutModel, factory, pytree, without
from jaxpattern.quantities import ANY_DB, magnitudes
from jaxpattern.special.interpolation import is_evenly_spaced, on_circle
from jaxpattern.special.numerics import angle_from, is_traced, nan_unless

# One-sided data are a half of a symmetric beam if their end at 0° is this near their peak.
_NEAR_PEAK_DB = 0.5


@pytree
class Tabulated(CutModel):
    """A cut from `jaxpattern.tabulated`. `gain_db` keeps the data's own offset.

    `symmetric` is None where it depends on data that were traced.
    """

    angles: Any
    gain_db: Any
    floor: Any
    symmetric: bool | None = field(metadata=STATIC)
    even: bool = field(metadata=STATIC)

    @property
    def peak_db(self) -> Any:
        """The data's highest level, which the cut subtracts. Pass it as `gain=` if the data are in dBi."""
        return self.gain_db.max(axis=-1)

    def _evaluate(self, *angles: Array) -> Array:
        (angle,) = angles
        nodes, levels = jnp.asarray(self.angles, angle.dtype), self.gain_db - self.peak_db
        levels = jnp.asarray(levels, angle.dtype)
        is_past_half = jnp.array(False)
        if self.symmetric is not False:
            is_mirrored = self.symmetric or _ends_at_zero(nodes) & _peaks_at_inner_end(nodes, levels)
            angle = angle_from(jnp.zeros((), angle.dtype), angle)
            is_past_half = is_mirrored & (jnp.abs(angle) > jnp.abs(nodes).max())
            angle = jnp.where(is_mirrored, _on_half(nodes, angle), angle)
        place = on_circle(nodes, angle, self.even)
        level = place.blend(levels[place.before], levels[place.after])
        if self.floor is None:
            return level
        floor = checks.decibels_down(self.floor).astype(angle.dtype)
        return nan_unless(~jnp.isnan(floor + level), jnp.where(place.is_outside | is_past_half, floor, level))

    def landmarks(self) -> Array:
        nodes = jnp.asarray(self.angles, float)
        opposite = (nodes[:1] + nodes[-1:]) / 2 + 180
        return jnp.concatenate([nodes, opposite] if self.symmetric is False else [nodes, opposite, -nodes])

    def _implied(self) -> dict[str, Any]:
        table = self.angles, self.gain_db
        if not all(isinstance(column, np.ndarray | Array) and column.ndim == 1 for column in table):
            return {}
        if is_traced(table):
            return {}
        return {"symmetric": bool(_settled_symmetry(None, *jax.device_get(table)))}

    def _carried_over(self, arguments: dict[str, Any], changes: Mapping[str, Any]) -> dict[str, Any]:
        if "angles" not in changes:
            return arguments
        # New angles settle the symmetry afresh, unless it was chosen against the look of the old ones.
        if self._implied() == {"symmetric": self.symmetric}:
            arguments = without(arguments, "symmetric")
        return without(arguments, "gain_db") if hasattr(changes["angles"], "gain_db") else arguments

    def definition(self) -> tuple[str, dict[str, Any]]:
        return "tabulated", {
            name: getattr(self, name) for name in ("angles", "gain_db", "floor", "symmetric")
        }


@factory
def tabulated(
    angles: Any, gain_db: Any = None, *, floor: Any = None, symmetric: bool | None = None
) -> Tabulated:
    """A measured cut, interpolated linearly in dB and differentiable in its levels.

    The peak is subtracted and kept as `.peak_db`. A cut that covers the circle is periodic.

    Args:
        angles: In degrees, in any order and any turn, or a `Cut` from `read_cut`. The levels at a repeated
            angle are averaged. Traced angles must already ascend.
        gain_db: The level at each angle, in dB with any offset.
        floor: The level outside the data, in dB from the peak. By default, that of the nearer end.
        symmetric: Whether to mirror one-sided data about 0°. By default they are mirrored if they end at
            0° and peak there.

    Returns:
        A cut: call it on angles in degrees to get dB from the peak.

    Example:
        >>> import jaxpattern as jp
        >>> float(jp.tabulated([-10, 0, 10], [10, 30, 20])(5.0))
        -5.0
    """
    if gain_db is None:
        if not hasattr(angles, "gain_db"):
            raise ValueError("pass either a cut from read_cut, or both angles and gain_db")
        angles, gain_db = angles.angles, angles.gain_db
    angles, gain_db = magnitudes({"angles": angles, "gain_db": gain_db}, "deg", ANY_DB)
    angles, gain_db = checks.number("angles", angles), finite_levels("gain_db", gain_db)
    if np.ndim(angles) != 1 or np.shape(angles) != np.shape(gain_db):
        raise ValueError(
            f"angles and gain_db must be two lists of one length, not of shapes {np.shape(angles)} and "
            f"{np.shape(gain_db)}"
        )
    angles, gain_db, even = ordered_axis("angles", angles, gain_db, circular=True)
    if symmetric is not None and not isinstance(symmetric, bool | np.bool_):
        raise ValueError(f"symmetric={symmetric!r} is not one of True, False, None")
    if not is_traced(angles):
        symmetric = _settled_symmetry(symmetric, angles, gain_db)
    return Tabulated(
        angles, gain_db, checks.floor(floor), None if symmetric is None else bool(symmetric), even
    )


def _settled_symmetry(symmetric: bool | None, angles: np.ndarray, gain_db: Any) -> bool | None:
    if symmetric is None:
        if not _ends_at_zero(angles):
            return False
        return None if is_traced(gain_db) else _peaks_at_inner_end(angles, gain_db)
    is_one_sided = _ends_at_zero(angles) or (angles[0] * angles[-1] > 0 and np.abs(angles).max() <= 180)
    if symmetric and not is_one_sided:
        raise ValueError("symmetric=True mirrors one side, but these angles lie on both sides of 0")
    return symmetric


def _on_half(nodes: Array, angle: Array) -> Array:
    """The angle on the data's side of 0°, held within them: what lies across a gap is their mirror image."""
    angle = jnp.where(angle * (nodes[0] + nodes[-1]) < 0, -angle, angle)
    return jnp.where(angle < nodes[0], nodes[0], jnp.where(angle > nodes[-1], nodes[-1], angle))


def _ends_at_zero(angles: Any) -> Any:
    """Whether the angles lie on one side of 0°, and reach it to within a step."""
    xp = jnp if is_traced(angles) else np
    inner, outer = xp.sort(xp.abs(angles[:: angles.size - 1]))
    return (outer <= 180) & (inner <= xp.minimum(1.5 * xp.median(xp.diff(angles)), outer / 10))


def _peaks_at_inner_end(angles: Any, gain_db: Any) -> Any:
    is_first = abs(angles[0]) <= abs(angles[-1])
    return is_first * gain_db[0] + (1 - is_first) * gain_db[-1] >= gain_db.max() - _NEAR_PEAK_DB


def finite_levels(name: str, levels: Any) -> Any:
    """A table of levels as a leaf."""
    return checks.number(name, levels, remedy="drop missing points, and give a null a finite depth in dB")


def ordered_axis(name: str, angles: Any, levels: Any, *, circular: bool) -> tuple[Any, Any, bool]:
    """Ascending, distinct angles; their levels, along the first axis; and whether they are evenly spaced."""
    if not is_traced(angles) and angles.size > 1:
        nodes = _in_one_turn(angles) if circular else angles
        angles, group, counts = np.unique(nodes, return_inverse=True, return_counts=True)
        if angles.size == nodes.size:
            levels = levels[np.argsort(nodes)]
        elif is_traced(levels):
            levels = (jnp.zeros_like(levels[: angles.size]).at[group].add(levels).T / counts).T
        else:
            sums = np.zeros_like(levels[: angles.size])
            np.add.at(sums, group, levels)
            levels = (sums.T / counts).T
    if angles.size < 2:
        raise ValueError(f"{name} has {angles.size} distinct values, and interpolation needs 2 or more")
    return angles, levels, not is_traced(angles) and is_evenly_spaced(angles)


def _in_one_turn(angles: np.ndarray) -> np.ndarray:
    """The same directions, with the seam where the data are not: 350 and 10 become −10 and 10."""
    if np.ptp(angles) > 360:
        angles = angles - 360 * np.floor((angles + 180) / 360)
    ordered = np.sort(angles)
    widest = np.argmax(np.diff(ordered))
    edge, gap = ordered[widest], ordered[widest + 1] - ordered[widest]
    # Counted from 0° to 360°, data that stop short of the back have their ends in the middle of the list.
    lacks_back = 0 < (180 - edge) % 360 < gap and gap > 360 - np.ptp(angles)
    if gap > 180 or lacks_back:
        angles = np.where(angles > edge, angles - 360, angles)
    if angles.min() >= 180 or angles.max() <= -180:
        angles = angles - 360 * np.round((angles.min() + angles.max()) / 720)
    return angles
