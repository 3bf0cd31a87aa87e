"""Sine, cosine and arctangent in half-turns and degrees, where the argument reduces exactly.

On a CPU, XLA's own are scalar library calls, and one of them stops a whole fused loop from vectorising.
These are branch-free polynomials there, and the native instructions elsewhere.
"""

import math
from functools import partial

import jax
import jax.numpy as jnp

from jaxpattern.quantities import magnitude, magnitudes
from jaxpattern.special.coefficients import ARCTANGENT
from jaxpattern.special.polynomial import Numbers, common_floats, polynomial

_DEGREES_PER_RADIAN = 180 / math.pi
# Enough of Taylor's series for half an ulp up to π/4.
_TAYLOR_TERMS = {"float32": 5, "float64": 9}


def sinpi(x: Numbers) -> jax.Array:
    """sin(πx), accurate to the last few bits even beside its zeros.

    Args:
        x: The angle in half turns.

    Returns:
        The sine, or NaN for an infinite x.

    Example:
        >>> import jaxpattern as jp
        >>> float(jp.special.sinpi(0.5))
        1.0
    """
    return _sine(*common_floats(x), 0.5, 0)


def cospi(x: Numbers) -> jax.Array:
    """cos(πx), accurate to the last few bits even beside its zeros.

    Args:
        x: The angle in half turns.

    Returns:
        The cosine, or NaN for an infinite x.

    Example:
        >>> import jaxpattern as jp
        >>> float(jp.special.cospi(1.0))
        -1.0
    """
    return _sine(*common_floats(x), 0.5, 1)


def sin_deg(x: Numbers) -> jax.Array:
    """The sine of an angle in degrees.

    Args:
        x: The angle in degrees.

    Returns:
        The sine, accurate to the last few bits for angles up to 3e7 in float32 and 1e15 in float64.

    Example:
        >>> import jaxpattern as jp
        >>> round(float(jp.special.sin_deg(30.0)), 6)
        0.5
    """
    return _sine(*common_floats(magnitude("x", x, "deg")), 90.0, 0)


def cos_deg(x: Numbers) -> jax.Array:
    """The cosine of an angle in degrees.

    Args:
        x: The angle in degrees.

    Returns:
        The cosine, accurate to the last few bits for angles up to 3e7 in float32 and 1e15 in float64.

    Example:
        >>> import jaxpattern as jp
        >>> round(float(jp.special.cos_deg(60.0)), 6)
        0.5
    """
    return _sine(*common_floats(magnitude("x", x, "deg")), 90.0, 1)


def atan2_deg(y: Numbers, x: Numbers) -> jax.Array:
    """The angle of the point (x, y) from the x axis. Signed zeros count as in `numpy.arctan2`.

    Args:
        y: The point's second coordinate.
        x: Its first coordinate, in the same unit.

    Returns:
        The angle in degrees from −180 to 180, or NaN unless both are finite. At the origin its gradient is 0.

    Example:
        >>> import jaxpattern as jp
        >>> float(jp.special.atan2_deg(1.0, -1.0))
        135.0
    """
    return _atan2(*common_floats(*magnitudes({"y": y, "x": x}, "", "")))


def _taylor_sin_cos(radians: jax.Array) -> tuple[jax.Array, jax.Array]:
    terms = range(_TAYLOR_TERMS[radians.dtype.name])
    square = radians * radians
    sine = radians * polynomial([(-1) ** k / math.factorial(2 * k + 1) for k in terms], square)
    return sine, polynomial([(-1) ** k / math.factorial(2 * k) for k in terms], square)


@partial(jax.custom_jvp, nondiff_argnums=(1, 2))
@partial(jax.jit, static_argnums=(1, 2))
def _sine(x: jax.Array, right_angle: float, shift: int) -> jax.Array:
    """The sine of x plus `shift` right angles, in the unit that `right_angle` sets."""
    quarters = jnp.rint(x * (1 / right_angle))
    # The clip only acts where floats are whole degrees apart, and keeps the result within ±1 there.
    rest = jnp.clip(x - right_angle * quarters, -right_angle, right_angle)
    sine, cosine = jax.lax.platform_dependent(
        rest * (math.pi / 2 / right_angle), cpu=_taylor_sin_cos, default=lambda r: (jnp.sin(r), jnp.cos(r))
    )
    quadrant = quarters - 4 * jnp.floor(quarters * 0.25)
    value = jnp.where(jnp.abs(quadrant - 2) == 1, *((sine, cosine) if shift % 2 else (cosine, sine)))
    negative = (quadrant == (2 - shift) % 4) | (quadrant == (3 - shift) % 4)
    return jnp.where(negative, -value, value)


@_sine.defjvp
def _sine_jvp(
    right_angle: float, shift: int, primals: tuple[jax.Array], tangents: tuple[jax.Array]
) -> tuple[jax.Array, jax.Array]:
    (x,), (dx,) = primals, tangents
    slope = _sine(x, right_angle, (shift + 1) % 4) * (math.pi / 2 / right_angle)
    return _sine(x, right_angle, shift), slope * dx


def _polynomial_atan(t: jax.Array) -> jax.Array:
    return t * polynomial(ARCTANGENT[t.dtype.name], t * t)


@jax.custom_jvp
@jax.jit
def _atan2(y: jax.Array, x: jax.Array) -> jax.Array:
    small, large = jnp.minimum(jnp.abs(x), jnp.abs(y)), jnp.maximum(jnp.abs(x), jnp.abs(y))
    # Past 22.5°, measure from the diagonal. Scaling keeps the sum of two huge numbers finite.
    diagonal = small > math.tan(math.pi / 8) * large
    scale = jnp.where(large > 1, 0.125, jnp.ones_like(large))
    rise = jnp.where(diagonal, scale * (small - large), small)
    run = jnp.where(diagonal, scale * small + scale * large, jnp.where(large == 0, 1, large))
    angle = _DEGREES_PER_RADIAN * jax.lax.platform_dependent(
        rise / run, cpu=_polynomial_atan, default=jnp.arctan
    )
    angle = jnp.where(diagonal, 45 + angle, angle)
    angle = jnp.where(jnp.abs(y) > jnp.abs(x), 90 - angle, angle)
    angle = jnp.where(jnp.signbit(x), 180 - angle, angle)
    return jnp.where(jnp.isfinite(x) & jnp.isfinite(y), jnp.copysign(angle, y), jnp.nan)


@_atan2.defjvp
def _atan2_jvp(
    primals: tuple[jax.Array, jax.Array], tangents: tuple[jax.Array, jax.Array]
) -> tuple[jax.Array, jax.Array]:
    (y, x), (dy, dx) = primals, tangents
    # The slope does not depend on this scale, which keeps x² + y² from overflowing or vanishing.
    large = jax.lax.stop_gradient(jnp.maximum(jnp.abs(x), jnp.abs(y)))
    scale = 1 / jnp.where(large == 0, 1, large)
    u, v = x * scale, y * scale
    factor = _DEGREES_PER_RADIAN / jnp.where(large == 0, jnp.inf, u * u + v * v) * scale
    return _atan2(y, x), (factor * u) * dy - (factor * v) * dx
