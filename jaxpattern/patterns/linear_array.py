"""The cut of a row of evenly spaced elements (M.1851-2 §6, eqs 47 to 49)."""

from collections.abc import Iterator
from dataclasses import field
from typing import Any

import jax.numpy as jnp
import numpy as np
from jax import Array

from jaxpattern.patterns import checks
from jaxpattern.patterns.element import BACK_FLOOR
from jaxpattern.patterns.model import STATIC, CutModel, as_part, factory, pytree
from jaxpattern.patterns.steering import doubts_of_steering, scan_angle
from jaxpattern.patterns.weights import checked_weights
from jaxpattern.quantities import WAVELENGTHS
from jaxpattern.special.numerics import angle_from, field_db, is_traced, nan_unless, power_db
from jaxpattern.special.phasors import dirichlet, phasor_power
from jaxpattern.special.trig import cos_deg, sin_deg

_MARKED_LOBES = 40


@pytree
class LinearArray(CutModel):
    """A cut from `jaxpattern.linear_array`."""

    spacing: Any
    scan: Any
    weights: Any
    element: Any
    floor: Any
    count: int = field(metadata=STATIC)
    normalize: bool = field(metadata=STATIC)

    def _evaluate(self, *angles: Array) -> Array:
        dtype = angles[0].dtype
        spacing, scan = jnp.asarray(self.spacing, dtype), jnp.asarray(self.scan, dtype)
        angle, scan = (angle_from(jnp.zeros((), dtype), a) for a in (angles[0], scan))
        # sin θ − sin ω as a product, which keeps its digits on the beam.
        turns = 2 * spacing * cos_deg((angle + scan) / 2) * sin_deg((angle - scan) / 2)
        level = row_level(self.count, self.weights, turns)
        if self.element is not None:
            level += self.element(angle)
        floor = checks.decibels_down(self.floor).astype(dtype)
        level = jnp.where(jnp.abs(angle) > 90, floor, level)
        if not self.normalize:
            level += coherent_gain_db(self.count, self.weights).astype(dtype)
        return nan_unless((spacing > 0) & (jnp.abs(scan) <= 90) & ~jnp.isnan(floor), level)

    def doubts(self) -> Iterator[str]:
        yield from super().doubts()
        yield from doubts_of_steering(lattice_cell((self.count, 1), (self.spacing, 1.0)), self.scan, 0.0)

    def landmarks(self) -> Array:
        return row_landmarks(self.count * self.spacing, sin_deg(self.scan))

    def definition(self) -> tuple[str, dict[str, Any]]:
        return "linear_array", {"count": self.count, **vars(self)}


@factory
def linear_array(
    count: int,
    spacing: Any = 0.5,
    *,
    scan: Any = 0.0,
    weights: Any = None,
    element: Any = None,
    normalize: bool = True,
    floor: Any = BACK_FLOOR,
    edition: int = 2,
) -> LinearArray:
    """The cut of a linear array (M.1851-2 §6, eqs 47 to 49). Its angle counts from the array's normal.

    It warns of a grating lobe, and of a scan past 60°.

    Args:
        count: N, the number of elements.
        spacing: Their distance apart, in wavelengths.
        scan: ω, the beam's angle from the normal, in degrees.
        weights: N real or complex weights, from the negative end on, or a named taper such as
            `{"taper": "taylor", "sll": -30}`. The steering phase is added to them.
        element: The element's cut, such as `cosine_element(2)`. By default it is uniform in front.
        normalize: If true, elements in phase at the normal give 0 dB, so that scan loss shows.
            If false, the result is eq. 47 as printed, which peaks at 10·log10 N.
        floor: The level beyond ±90°, in dB from that peak.
        edition: 1 or 2, which agree. Edition 0 has no arrays.

    Returns:
        A cut: call it on angles in degrees to get dB.

    Example:
        >>> import jaxpattern as jp
        >>> row = jp.linear_array(30, 0.5, scan=45, normalize=False)
        >>> round(float(row(45.0)), 2)
        14.77
    """
    checks.edition(edition, 1, "phased arrays")
    count, spacing, scan = (
        checks.count("count", count),
        checked_spacing("spacing", spacing),
        scan_angle("scan", scan),
    )
    if not isinstance(normalize, bool | np.bool_):
        raise ValueError(f"normalize={normalize!r} is not one of True, False")
    weights = checked_weights(weights, count)
    element = None if element is None else as_part("element", element, CutModel)
    floor = checks.floor(BACK_FLOOR if floor is None else floor)
    return LinearArray(spacing, scan, weights, element, floor, count, bool(normalize))


def checked_spacing(name: str, spacing: Any) -> Any:
    """A spacing as a leaf."""
    return checks.number(name, spacing, lambda d: d > 0, "it is positive, in wavelengths", WAVELENGTHS)


def lattice_cell(counts: tuple[int, int], spacings: tuple[Any, Any]) -> np.ndarray | None:
    """The few elements that settle a rectangular lattice's grating lobes; None if its spacing is traced."""
    if is_traced(spacings):
        return None
    x, y = (np.arange(min(n, 2)) * np.asarray(d).max() for n, d in zip(counts, spacings, strict=True))
    return np.array([(across, up) for across in x for up in y])


def row_level(count: int, weights: Array | None, turns: Array) -> Array:
    """Eq. 48 in dB below its value for elements in phase, where neighbours differ by `turns` = Ψ/2π."""
    if weights is None:
        return field_db(dirichlet(count, turns))
    places = jnp.arange(count, dtype=float)[:, None] - (count - 1) / 2
    # The pattern repeats every whole turn, and taking those off keeps the phases small.
    return power_db(phasor_power(unit_weights(weights), places, turns - jnp.round(turns)))


def unit_weights(weights: Array) -> Array:
    """The weights scaled so that, in phase, they add to 1."""
    return weights / jnp.abs(weights).sum().astype(weights.dtype)


def coherent_gain_db(count: int, weights: Array | None) -> Array:
    """|AF|²/Σ|w|² for elements in phase, which is N when they are equal."""
    if weights is None:
        return power_db(jnp.asarray(count, float))
    return power_db(jnp.abs(weights).sum() ** 2 / (jnp.real(weights) ** 2 + jnp.imag(weights) ** 2).sum())


def row_landmarks(length: Any, beam_sine: Array) -> Array:
    """Half-lobes about the beam of an array `length` wavelengths long, and its horizon."""
    sines = beam_sine + jnp.arange(-_MARKED_LOBES, _MARKED_LOBES + 0.5, 0.5) / length
    is_hidden = jnp.abs(sines) >= 1
    lobes = jnp.where(is_hidden, 90, jnp.degrees(jnp.arcsin(jnp.where(is_hidden, 0, sines))))
    return jnp.concatenate([jnp.array([-90.0, 90.0]), lobes])
