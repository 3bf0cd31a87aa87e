"""The aperture tables of Recommendation ITU-R M.1851-2, as data. Levels are in dB and K is in degrees."""

import math
from collections.abc import Callable
from typing import NamedTuple

import jax.numpy as jnp
from jax import Array
from numpy.polynomial import Polynomial

from jaxpattern.special.numerics import as_float
from jaxpattern.special.polynomial import polynomial

Formula = Callable[[Array], Array]

AVERAGE_OFFSET = -4.0
"""The average mask's level against the peak mask, wherever a table gives none."""


class TaperRow(NamedTuple):
    """An aperture without pedestal. Its mask is −a·ln(b·r) beyond the break, with r = |α|/θ3."""

    k: float
    a: float
    b: float
    peak_break: float
    average_break: float
    average_offset: float
    floor: float


class PedestalRow(NamedTuple):
    """The aperture on a pedestal for low ≤ SLL < high, with C, K and the mask's A and B as formulas."""

    n: int
    low: float
    high: float
    pedestal: Formula
    k: Formula
    a: Formula
    b: Formula


def _polynomial(*coefficients: float, origin: float = 0.0, centre: float | None = None) -> Formula:
    """A printed polynomial in SLL − origin, highest power first.

    Those printed in the SLL itself cancel heavily, so they are re-expanded about `centre` for float32.
    """
    centre = origin if centre is None else centre
    recentred = Polynomial(coefficients[::-1])(Polynomial([centre - origin, 1.0])).coef.tolist()
    return lambda sll: polynomial(recentred, as_float(sll) - centre)


def _split(limit: float, up_to: Formula, above: Formula) -> Formula:
    return lambda sll: jnp.where(sll <= limit, up_to(sll), above(sll))


def _scaled(factor: float, formula: Formula) -> Formula:
    return lambda sll: factor * formula(sll)


def _exponential(formula: Formula) -> Formula:
    return lambda sll: jnp.exp(formula(sll))


def _uniform(sll: float, k: float, a: float, b: float) -> PedestalRow:
    return PedestalRow(0, sll, sll, *(_polynomial(constant) for constant in (0.0, k, a, b)))


def _circular(k: float, a: float, b: float, peak: float, average: float, floor: float) -> TaperRow:
    """Table 13 prints its masks as −a·log10(r) − b."""
    return TaperRow(k, a / math.log(10), 10 ** (b / a), peak, average, AVERAGE_OFFSET, floor)


# Tables 4 and 6, by n. The breaks are levels on the main lobe.
RECTANGULAR_TAPERS = (
    TaperRow(50.8, 8.584, 2.876, -5.75, -12.16, -3.72, -30.0),
    TaperRow(68.8, 17.51, 2.33, -14.4, -20.6, -4.32, -50.0),
    TaperRow(83.2, 26.882, 1.962, -22.3, -29.0, -4.6, -60.0),
    TaperRow(95.0, 35.84, 1.756, -31.5, -37.6, -4.2, -70.0),
    TaperRow(106.0, 45.88, 1.56, -39.4, -42.5, -2.61, -80.0),
)

# Tables 11 and 13, by n. The breaks are in beamwidths.
CIRCULAR_TAPERS = (
    _circular(58.2125, 28.9, 11.9, 0.8537, 1.051, -35.0),
    _circular(72.5938, 49.0, 14.4, 0.9893, 1.161, -50.0),
    _circular(84.0529, 69.13, 15.46, 1.13, 1.273, -60.0),
    _circular(96.3142, 89.0, 16.12, 1.2165, 1.339, -70.0),
    _circular(108.2317, 108.8, 16.27, 1.2835, 1.3906, -80.0),
)

# Tables 9 and 14: the SLL at and below which each n applies.
RECTANGULAR_SELECTION = (-13.2, -20.0, -30.0, -39.0, -45.0)
CIRCULAR_SELECTION = (-15.0, -20.0, -27.0, -33.0, -38.0)

# Tables 3 and 5.
RECTANGULAR_UNIFORM = _uniform(-13.2, *RECTANGULAR_TAPERS[0][:3])
RECTANGULAR_PEDESTALS = (
    PedestalRow(
        n=1,
        low=-22.7,
        high=-13.2,
        pedestal=_polynomial(0.0007, -0.006, 0.09, 0.1, origin=-22.7),
        k=_polynomial(-0.0117, 0.217, -2.46, 64.2, origin=-22.7),
        a=_polynomial(-0.000473, -0.008667, -0.0581, -0.1455, -0.1342, 8.2489, origin=-13.2, centre=-18),
        b=_split(-18, _polynomial(0.03911, 2.1706, 39.803, 246.52, centre=-20), _polynomial(-0.461, -3.058)),
    ),
    PedestalRow(
        n=2,
        low=-40.0,
        high=-22.7,
        # Eq. 7 gives C in per cent.
        pedestal=_scaled(0.01, _polynomial(0.0056, -0.04, 1.1, 9.9, origin=-40)),
        k=_polynomial(-0.0013, 0.018, -0.79, 73, origin=-40),
        a=_polynomial(0.000119, 0.00869, 0.2488, 10.37, centre=-31),
        b=_exponential(_polynomial(-0.00027, -0.02255, -0.751, -6.6, centre=-31)),
    ),
)

# Tables 10 and 12.
CIRCULAR_UNIFORM = _uniform(-17.66, CIRCULAR_TAPERS[0].k, 12.55, 2.394)
CIRCULAR_PEDESTALS = (
    PedestalRow(
        n=1,
        low=-24.2,
        high=-17.66,
        pedestal=_polynomial(0.0016, -0.009, 0.12, 0.1, origin=-24.265),
        k=_polynomial(0.0051, -0.089, 0.599, -3.11, 69.43, origin=-24.265),
        a=_polynomial(-0.00227, -0.02745, -0.1224, -0.204, -0.1727, 12.2586, origin=-17.66, centre=-21),
        b=_split(
            -21.55,
            _polynomial(0.083177, 5.4731, 119.8649, 877.4646, centre=-23),
            _polynomial(-0.2471, -1.6534),
        ),
    ),
    PedestalRow(
        n=2,
        low=-34.7,
        high=-24.2,
        pedestal=_scaled(0.1, _polynomial(0.0022, -0.032, 0.38, 1.1, origin=-34.7)),
        k=_polynomial(0.0019, -0.052, 0.492, -2.63, 74.9, origin=-34.7),
        a=_split(
            -31.55,
            _polynomial(-0.06419753, -6.17611, -198.013, -2105.5, centre=-33),
            _polynomial(0.0053, 0.4366, 18.714, centre=-28),
        ),
        b=_split(
            -32.6,
            _polynomial(-1.5961, -106.45, -1758.7, centre=-33.5),
            _polynomial(0.0656, 2.574, 29.4, centre=-28),
        ),
    ),
    PedestalRow(
        n=3,
        low=-44.72,
        high=-34.7,
        pedestal=_polynomial(0.01008, 0.4959, centre=-40),
        k=_polynomial(0.0057, 0.7079, 28.061, 433.7618, centre=-40),
        a=_polynomial(0.0005, 0.0022, 0.0324, 11.7177, origin=-34.7),
        b=_polynomial(-0.0219, -0.148, -0.856, 7.64, origin=-34.7),
    ),
)
