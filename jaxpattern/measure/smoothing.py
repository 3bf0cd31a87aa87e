"""A smooth curve through the field of a main lobe, with `r` in rough beamwidths from its axis.

The curve is a typical lobe plus a few terms. How freely they may bend it is chosen by their marginal
likelihood, so the curve follows a flat top, a shoulder or a point, and does not follow noise.
"""

from typing import Any, NamedTuple

import numpy as np

from jaxpattern.measure.locate import RoughBeam, typical_lobe
from jaxpattern.measure.rows import NEPERS_PER_DB, backend, take

REACH = 1.0
_ORDERS = np.arange(3, 11)
_LEAST_NOISE_DB = 0.002
# Priors: most lobes bend by less than this in field, and most main lobes are less noisy than this.
_USUAL_BEND, _USUAL_NOISE_DB = 0.02, 0.1

# Each hypothesis gives the terms a prior size, as a multiple of the noise. Its columns are the size of the
# third order, the share of that left to each further order, the size of a point at the peak, and its chance.
_BENDS, _DECAYS, _POINTS, _CHANCES = np.array(
    [
        (0.3, 0.55, 0.01, 0.5),
        (1.2, 0.55, 0.01, 1),
        (5, 0.55, 0.01, 1),
        (20, 0.6, 0.01, 1),
        (100, 0.6, 0.01, 1),
        (600, 0.6, 0.01, 1),
        (3, 0.5, 400, 0.6),
    ]
).T
_SIZES = np.column_stack(
    [np.full((_BENDS.size, 3), 1e3), _POINTS, _BENDS[:, None] * _DECAYS[:, None] ** (_ORDERS - 3)]
)
_IS_SHIFT = np.arange(_SIZES.shape[1] + 1) == 1
_IS_ODD = np.r_[0, 0, 0, 0, _ORDERS % 2, 0] == 1


class Smoothed(NamedTuple):
    """The coefficients of `terms`, their covariance, and the scatter about the curve in dB."""

    coefficients: Any
    covariance: Any
    scatter_db: Any


def terms(r: Any) -> Any:
    """What may be added to the typical lobe: changes of height, place and width, a point, and Chebyshev's."""
    xp = backend(r)
    lobe, t = typical_lobe(r), r / REACH
    slope = lobe * r * (2.62 + 1.2 * r * r)
    chebyshev = [t, 2 * t * t - 1]
    for _ in _ORDERS:
        chebyshev.append(2 * t * chebyshev[-1] - chebyshev[-2])
    return xp.stack([lobe, slope, slope * r, 1 - 0.6 * xp.abs(r) - lobe, *chebyshev[2:]], axis=-2)


def smooth(r: Any, fields: Any, weights: Any, rough: RoughBeam) -> Smoothed:
    """The curve through each row's `fields`. Half a lobe is taken as symmetric."""
    xp, dtype = backend(r, fields), r.dtype
    is_free = ~(_IS_ODD & rough.is_half[:, None] | _IS_SHIFT & rough.is_centred[:, None])
    columns = xp.concatenate([terms(r), (fields - typical_lobe(r))[:, None]], axis=1) * is_free[..., None]
    products = (columns * weights[:, None]) @ columns.mT
    rounding = 30 * xp.finfo(dtype).eps * xp.diagonal(products, axis1=1, axis2=2) + 1e-12

    def penalised(log_sizes: Any) -> Any:
        ridge = xp.concatenate([xp.exp(-2 * log_sizes), 0 * log_sizes[..., :1]], axis=-1) + rounding[:, None]
        return products[:, None] + ridge[..., None] * xp.eye(_IS_ODD.size, dtype=dtype)

    # Cholesky's last pivot is the least sum of squares, and the others give the determinant.
    log_sizes, bends, chances = (xp.asarray(a, dtype=dtype) for a in (np.log(_SIZES), _BENDS, _CHANCES))
    pivots = xp.diagonal(xp.linalg.cholesky(penalised(log_sizes[None])), axis1=2, axis2=3)
    spare = xp.maximum(xp.count_nonzero(weights, axis=1) - 3 + rough.is_centred, 1).astype(dtype)[:, None]
    noise = xp.sqrt(pivots[..., -1] ** 2 / spare + (NEPERS_PER_DB * _LEAST_NOISE_DB) ** 2)
    evidence = -spare * xp.log(noise) - xp.log(pivots[..., :-1]).sum(axis=2) - log_sizes.sum(axis=1)
    bend, noise_db = noise * bends / _USUAL_BEND, noise / NEPERS_PER_DB / _USUAL_NOISE_DB
    evidence += xp.log(bend / (1 + bend**2) ** 0.7) + xp.log(noise_db**0.3 / (1 + noise_db**2) ** 1.2)
    # The derivative of `max` is 0/0 if the compiler works the evidence out twice, and rounds it differently.
    chances = chances * xp.exp(evidence - take(evidence, xp.argmax(evidence, axis=1))[:, None])
    chances = chances / chances.sum(axis=1, keepdims=True)

    inverse = xp.linalg.inv(penalised((chances @ log_sizes)[:, None])[:, 0, :-1, :-1]) * is_free[:, :-1, None]
    # With hardly more points than a height, a place and a width, the noise can only be guessed.
    unseen = xp.clip(5 - xp.count_nonzero(weights, axis=1) - rough.is_centred, 0, 2).astype(dtype)
    variance = (chances * noise**2).sum(axis=1) + unseen * (NEPERS_PER_DB * _USUAL_NOISE_DB) ** 2
    # Few points leave the noise itself in doubt, as in Student's t.
    covariance = inverse * (variance * (1.1 + 3 / spare[:, 0]))[:, None, None]
    return Smoothed((inverse @ products[:, :-1, -1:])[..., 0], covariance, xp.sqrt(variance) / NEPERS_PER_DB)
