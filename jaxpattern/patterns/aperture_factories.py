"""The functions that make aperture models from checked arguments."""

from typing import Any

import jax.numpy as jnp
import numpy as np

from jaxpattern.patterns import checks
from jaxpattern.patterns.aperture import MAX_BEAMWIDTH, Aperture
from jaxpattern.patterns.families import CIRCULAR, FAMILIES, MAX_EXPONENT, RECTANGULAR, Family
from jaxpattern.patterns.model import factory
from jaxpattern.patterns.tapers import ExplicitTaper, PedestalTaper, TabledTaper, Taper
from jaxpattern.special.numerics import as_float, is_traced, nan_unless


@factory
def rectangular(
    beamwidth: Any,
    *,
    sll: Any = None,
    n: Any = None,
    pedestal: Any = None,
    k: Any = None,
    envelope: str = "theoretical",
    scan: Any = 0.0,
    floor: Any = None,
    average_offset: Any = None,
    edition: int = 2,
) -> Aperture:
    """The cut of a rectangular aperture or line source lit by C + (1 − C)·cosⁿ (M.1851-2 §2.1).

    The taper, which is how the field falls toward the edge, sets the sidelobes. Give `sll`, or `n` alone, or
    `n` with `pedestal`. With none of them the aperture is uniform. Any number may be an array.

    Args:
        beamwidth: θ3, the full width between the half-power points, in degrees, above 0 and up to 180.
        sll: The highest sidelobe's level, from −40 to −13.2 dB, from which Table 3 gives n, C and K.
            In editions 0 and 1 it selects n by Table 9.
        n: The taper's exponent. Alone, it is a whole number from 0 to 4, with the printed K of Table 4.
            With `pedestal`, it is any real number from 0 to 6.
        pedestal: C, the field at the edge over the field at the centre, from 0 to 1.
        k: K, the beamwidth factor in degrees: the aperture is K/θ3 wavelengths across. It goes with
            `pedestal` only. By default it is the value that puts the half-power points θ3 apart.
        envelope: "theoretical" is the curve with its lobes and nulls. "peak" is the mask over the
            sidelobes' peaks, for one interferer, and "average" the mask through their mean, for many.
        scan: The angle of the beam's axis, in degrees.
        floor: A level in dB from the peak, in place of the tabled floor. It bounds a mask everywhere, and
            is the level of the theoretical curve beyond ±90°.
        average_offset: How far the average mask's sidelobes lie from the peak mask's, in dB, so negative.
            By default it is the tabled value.
        edition: 0, 1 or 2, for M.1851, M.1851-1 or M.1851-2.

    Returns:
        An `Aperture`: call it on angles in degrees to get dB from the peak.

    Example:
        >>> import jaxpattern as jp
        >>> mask = jp.rectangular(1.5, sll=-28, envelope="peak")
        >>> round(float(mask(10.0)), 2)
        -34.77
    """
    taper = _taper(RECTANGULAR, sll, n, pedestal, k, edition)
    return _aperture(RECTANGULAR, beamwidth, taper, envelope, scan, floor, average_offset, edition)


@factory
def circular(
    beamwidth: Any,
    *,
    sll: Any = None,
    n: Any = None,
    pedestal: Any = None,
    k: Any = None,
    envelope: str = "theoretical",
    scan: Any = 0.0,
    floor: Any = None,
    average_offset: Any = None,
    edition: int = 2,
) -> Aperture:
    """The cut of a circular aperture, such as a dish, lit by C + (1 − C)·(1 − ρ²)ⁿ (M.1851-2 §4).

    The taper, which is how the field falls toward the edge, sets the sidelobes. Give `sll`, or `n` alone, or
    `n` with `pedestal`. With none of them the aperture is uniform. Any number may be an array.

    Args:
        beamwidth: θ3, the full width between the half-power points, in degrees, above 0 and up to 180.
        sll: The highest sidelobe's level, from −44.72 to −17.66 dB, from which Table 10 gives n, C and K.
        n: The taper's exponent. Alone, it is a whole number from 0 to 4, with the printed K of Table 11.
            With `pedestal`, it is any real number from 0 to 6.
        pedestal: C, the field at the edge over the field at the centre, from 0 to 1.
        k: K, the beamwidth factor in degrees: the aperture is K/θ3 wavelengths across. It goes with
            `pedestal` only. By default it is the value that puts the half-power points θ3 apart.
        envelope: "theoretical" is the curve with its lobes and nulls. "peak" is the mask over the
            sidelobes' peaks, for one interferer, and "average" the mask through their mean, for many.
        scan: The angle of the beam's axis, in degrees.
        floor: A level in dB from the peak, in place of the tabled floor. It bounds a mask everywhere, and
            is the level of the theoretical curve beyond ±90°.
        average_offset: How far the average mask's sidelobes lie from the peak mask's, in dB, so negative.
            By default it is the tabled value.
        edition: Only edition 2, M.1851-2, has circular apertures.

    Returns:
        An `Aperture`: call it on angles in degrees to get dB from the peak.

    Example:
        >>> import jaxpattern as jp
        >>> dish = jp.circular(1.5, sll=-30)
        >>> round(float(dish(0.5)), 2)
        -1.3
    """
    taper = _taper(CIRCULAR, sll, n, pedestal, k, edition)
    return _aperture(CIRCULAR, beamwidth, taper, envelope, scan, floor, average_offset, edition)


def select_taper(sll: Any, family: str = "rectangular", *, edition: int = 2) -> Any:
    """The taper without pedestal that M.1851's Table 9 or 14 recommends for a sidelobe level.

    Args:
        sll: The highest sidelobe's level in dB from the peak, so negative.
        family: "rectangular" or "circular".
        edition: 0, 1 or 2, for M.1851, M.1851-1 or M.1851-2.

    Returns:
        The `n` to give to `rectangular` or `circular`: a Python integer for a number, and an array for an
        array. A traced level gives a float, which is NaN above the table.

    Example:
        >>> import jaxpattern as jp
        >>> jp.select_taper(-32, "rectangular")
        2
    """
    checks.choice("family", family, FAMILIES)
    highest, *steps = FAMILIES[family].selection[: _taper_count(FAMILIES[family], edition)]
    remedy = f"sidelobe levels are negative, and the {family} table starts at {highest} dB"
    sll = checks.number("sll", sll, lambda s: s <= highest, remedy, "dB")
    if not is_traced(sll):
        return sum(sll <= step for step in steps)
    sll = as_float(sll)
    return nan_unless(sll <= highest, jnp.stack([sll <= step for step in steps]).astype(sll.dtype).sum(0))


def _taper_count(family: Family, edition: int) -> int:
    """How many tapers without pedestal an edition has: edition 0 lacks cos⁴."""
    checks.edition(edition, 2 if family is CIRCULAR else 0, "circular apertures")
    return len(family.tapers) - (edition == 0)


def _taper(family: Family, sll: Any, n: Any, pedestal: Any, k: Any, edition: int) -> Taper:
    count = _taper_count(family, edition)
    if sll is not None:
        if not (n is None and pedestal is None and k is None):
            raise ValueError("sll sets n, pedestal and k by itself: give either sll or those")
        if edition == 2:
            return _pedestal_taper(family, sll)
        n = select_taper(sll, family.name, edition=edition)
    if pedestal is not None:
        checks.edition(edition, 2, "pedestals")
        return _explicit_taper(n, pedestal, k)
    if k is not None:
        raise ValueError("n alone takes the printed K: to set k, give pedestal too (0 for none)")
    remedy = f"n alone is a whole number from 0 to {count - 1}; for a real n, give pedestal too (0 for none)"
    n = 0 if n is None else n
    leaf = checks.number("n", n, lambda n: np.isin(n, range(count)), remedy)
    return TabledTaper(*_leaf_or_static(n, leaf), count)


def _pedestal_taper(family: Family, sll: Any) -> PedestalTaper:
    low, high = family.lowest_sll, family.uniform_sll
    remedy = (
        f"sidelobe levels are negative, and the {family.name} pedestal models cover {low} to {high} dB; "
        f'for others, give n=select_taper(sll, "{family.name}"), or n and pedestal'
    )
    return PedestalTaper(checks.number("sll", sll, lambda s: (s >= low) & (s <= high), remedy, "dB"))


def _explicit_taper(n: Any, pedestal: Any, k: Any) -> ExplicitTaper:
    if n is None:
        raise ValueError("pedestal needs n, the exponent of the taper that stands on it")
    leaf = checks.number("n", n, lambda n: (n >= 0) & (n <= MAX_EXPONENT), f"n is from 0 to {MAX_EXPONENT}")
    pedestal = checks.number("pedestal", pedestal, *checks.PEDESTAL)
    if k is not None:
        k = checks.number("k", k, *checks.BEAMWIDTH_FACTOR)
    return ExplicitTaper(*_leaf_or_static(n, leaf), pedestal, k)


def _leaf_or_static(n: Any, leaf: Any) -> tuple[Any, int | None]:
    return (None, int(n)) if isinstance(n, int | np.integer) else (leaf, None)


def _aperture(
    family: Family,
    beamwidth: Any,
    taper: Taper,
    envelope: str,
    scan: Any,
    floor: Any,
    average_offset: Any,
    edition: int,
) -> Aperture:
    beamwidth = checks.number("beamwidth", beamwidth, *checks.beamwidth_limit(MAX_BEAMWIDTH))
    scan = checks.number("scan", scan, *checks.ANGLE)
    floor = checks.floor(floor)
    if average_offset is not None:
        remedy = "it is in dB from the peak mask, so negative"
        average_offset = checks.number("average_offset", average_offset, lambda o: o <= 0, remedy, "dB")
    model = Aperture(beamwidth, taper, scan, floor, average_offset, family.name, "theoretical", int(edition))
    return model.with_envelope(envelope)
