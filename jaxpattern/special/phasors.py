"""Sums of phasors: evenly spaced in closed form, and any others one by one."""

import jax
import jax.numpy as jnp
from jax import Array, lax

from jaxpattern.special.sinc import central_sinc, cosine_transform
from jaxpattern.special.trig import cospi, sinpi

# An accelerator launches a kernel for each step of a loop, which one phasor does not repay.
_PHASORS_IN_KERNEL = 32


def dirichlet(count: int, turns: Array) -> Array:
    """|sin(Nπt) / (N·sin(πt))| up to its sign: the mean of N phasors that are `turns` apart.

    About the nearest whole turn it is a ratio of two sincs, which leaves no singularity to remove.
    """
    rest = turns - jnp.round(turns)
    return cosine_transform(0, count * rest) / central_sinc(rest)


def phasor_power(weights: Array, positions: Array, *rates: Array) -> Array:
    """|Σ weight·exp(2πj·position·rates)|², where each row of `positions` has one entry for each rate.

    It loops over the phasors, so memory is that of one array of rates, in reverse mode too.
    """
    dtype = rates[0].dtype
    columns = jnp.real(weights).astype(dtype), jnp.imag(weights).astype(dtype), 2 * positions.astype(dtype)

    @jax.checkpoint
    def phasor(real: Array, imaginary: Array, position: Array) -> tuple[Array, Array]:
        half_turns = sum(position[axis] * rate for axis, rate in enumerate(rates))
        cosine, sine = cospi(half_turns), sinpi(half_turns)
        return real * cosine - imaginary * sine, real * sine + imaginary * cosine

    def add(total: tuple[Array, Array], row: tuple[Array, Array, Array]) -> tuple[tuple[Array, Array], None]:
        real, imaginary = phasor(*row)
        return (total[0] + real, total[1] + imaginary), None

    unroll = 1 if jax.default_backend() == "cpu" else _PHASORS_IN_KERNEL
    # Zeros made from the rates inherit their sharding, which a scan's carry must have from the start.
    zeros = jnp.zeros_like(sum(rates[1:], rates[0]) * columns[0][0] * columns[2][0, 0])
    (real, imaginary), _ = lax.scan(add, (zeros, zeros), columns, unroll=unroll)
    return real**2 + imaginary**2
