"""Where an antenna's gain is highest, and how that direction moves with its parameters."""

from functools import partial
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array, lax

from jaxpattern.antennas.combined import Summed
from jaxpattern.antennas.quadrature import by_rows, sphere_rules
from jaxpattern.antennas.revolved import Axisymmetric
from jaxpattern.patterns.model import Function, Model, landmarks_of, parts
from jaxpattern.special.numerics import angle_from

_ZOOMS = 8
# A slope that promises more than this many dB further on belongs to a corner, not to a rounded peak.
_ROUNDED_DB = 1e-3
# In dB per square degree. With less curvature the peak is a ridge, along which it need not move.
_LEAST_CURVATURE = 1e-6


@partial(jax.jit, static_argnums=1)
def highest_direction(antenna: Any, step: float) -> Array:
    """The azimuth and elevation of the highest gain, with no derivative."""
    azimuths, elevations = _candidates(antenna, step)
    if isinstance(antenna, Axisymmetric):
        elevation = jnp.zeros(())
    elif isinstance(antenna, Summed):
        elevation = elevations[jnp.argmax(antenna.elevation(elevations))]
    else:
        highest = by_rows(lambda rows: antenna(azimuths, rows).max(axis=1), elevations, azimuths.size)
        elevation = elevations[jnp.argmax(highest)]
    offsets = np.mgrid[-1:1:17j, -1:1:17j].reshape(2, -1)

    def close_in(point: Array, reach: Array) -> tuple[Array, None]:
        near = point[:, None] + reach * offsets
        return near[:, jnp.argmax(antenna(*near))], None

    start = jnp.stack([azimuths[jnp.argmax(antenna(azimuths, elevation))], elevation])
    return lax.stop_gradient(lax.scan(close_in, start, step / 4.0 ** jnp.arange(_ZOOMS, dtype=float))[0])


def _candidates(antenna: Any, step: float) -> tuple[Array, Array]:
    """The integral's angles, and the landmarks between them, since a table peaks on one of its nodes."""
    across, down = sphere_rules(antenna, step)
    azimuths, elevations = (angle_from(jnp.zeros(()), landmarks_of(antenna, axis)) for axis in (0, 1))
    return jnp.append(across.angles, azimuths), jnp.append(down.angles, jnp.clip(elevations, -90, 90))


def moving_with_peak(antenna: Any, direction: Array) -> Array:
    """Give the direction of the peak its derivative in the antenna's parameters.

    The gain's first derivative needs it only to undo the search's rounding, and its second needs it outright.
    A user's function is left as it is, since it may have no slope at its peak.
    """
    is_ours = all(isinstance(part, Model) and not isinstance(part, Function) for part in parts(antenna))
    return _moving(antenna, direction) if is_ours else direction


@jax.custom_jvp
def _moving(antenna: Any, direction: Array) -> Array:
    return direction


@_moving.defjvp
def _moving_jvp(primals: tuple[Any, Array], tangents: tuple[Any, Array]) -> tuple[Array, Array]:
    """The slope stays zero, so the peak moves by minus the slope's change over the curvature."""
    antenna, direction = primals
    _, change = jax.jvp(lambda antenna: _slope(antenna, direction), (antenna,), (tangents[0],))
    return _moving(antenna, direction), -_inverse_curvature(*lax.stop_gradient(primals)) @ change


@jax.jit
def _slope(antenna: Any, direction: Array) -> Array:
    return jax.jacfwd(lambda direction: antenna(*direction))(direction)


@jax.jit
def _inverse_curvature(antenna: Any, direction: Array) -> Array:
    """The inverse of the Hessian, along those of its two axes on which the peak is rounded."""
    hessian = jax.jacfwd(_slope, 1)(antenna, direction)
    turn = jnp.arctan2(2 * hessian[0, 1], hessian[0, 0] - hessian[1, 1]) / 2
    axes = jnp.array([[jnp.cos(turn), jnp.sin(turn)], [-jnp.sin(turn), jnp.cos(turn)]])
    slopes, curvatures = axes @ _slope(antenna, direction), jnp.diag(axes @ hessian @ axes.T)
    is_rounded = jnp.abs(curvatures) > jnp.maximum(slopes**2 / (2 * _ROUNDED_DB), _LEAST_CURVATURE)
    return axes.T @ jnp.diag(1 / jnp.where(is_rounded, curvatures, jnp.inf)) @ axes
