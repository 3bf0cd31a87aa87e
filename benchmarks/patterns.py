"""Masks and curves at 10⁶ angles, against the same formulas in NumPy, SciPy, Numba and plain JAX."""

import math
from collections.abc import Callable, Iterator
from typing import Any

import jax
import jax.numpy as jnp
import jax.scipy.special
import numpy as np

import jaxpattern as jp
from benchmarks import formulas
from benchmarks.formulas import BEAMWIDTH, everywhere, in_front
from benchmarks.harness import OURS, Contender, Row, agree_in_db, contest, ours, peer

ANGLES = 10**6
AGREEMENT = {"float32": agree_in_db(0.02, -60), "float64": agree_in_db(1e-6, -100)}
MODELS = {
    "Rectangular mask": jp.rectangular(BEAMWIDTH, n=2, envelope="peak"),
    "Rectangular pedestal curve": jp.rectangular(BEAMWIDTH, sll=-28),
    "Circular pedestal curve": jp.circular(BEAMWIDTH, sll=-30),
}


def rows() -> Iterator[Row]:
    for precision, agree in AGREEMENT.items():
        angles = np.random.default_rng(0).uniform(-180, 180, ANGLES)
        # The peers' formula is 0/0 where μ = π, and in float32 has no digits left beside that.
        for k in (83.2, formulas.LINE_K):
            angles[np.abs(np.abs(formulas.phase(k, angles)) - math.pi) < 0.01] += 0.01
        angles = angles.astype(precision)
        with jax.enable_x64(precision == "float64"):
            on_device = jnp.asarray(angles)
            for (work, model), peers in zip(MODELS.items(), _peers(angles, on_device), strict=True):
                contenders = {OURS: ours(_call, model, on_device), "a plain copy": ours(_copy, on_device)}
                yield from contest(work, precision, contenders | peers, agree)
                yield from contest(f"{work}, summed", precision, _gradients(model, on_device), agree)


def _call(model: Any, angles: jax.Array) -> jax.Array:
    return model(angles)


_copy = jax.jit(jnp.negative)


def _gradients(model: Any, angles: jax.Array) -> dict[str, Contender]:
    def total(model: Any, angles: jax.Array) -> jax.Array:
        return model(angles).sum()

    def with_gradient(argument: int) -> Contender:
        return ours(jax.jit(jax.value_and_grad(total, argument)), model, angles, at_most=3)

    return {
        OURS: ours(jax.jit(total), model, angles),
        "with gradient in parameters": with_gradient(0),
        "with gradient in angles": with_gradient(1),
    }


def _peers(angles: np.ndarray, on_device: jax.Array) -> Iterator[dict[str, Contender]]:
    """Those of each model, in order."""
    real, is_single = angles.dtype.type, angles.dtype == np.float32
    yield {
        "NumPy, plain": peer(formulas.plain_mask, angles, goal=10 if is_single else 6),
        "NumPy, lobe only where it applies": peer(formulas.lean_mask, angles),
        "Numba, parallel": peer(formulas.numba_line(real, is_mask=True), angles),
    }
    yield {
        "NumPy, plain": peer(everywhere(formulas.line_pattern), angles, goal=10 if is_single else 6),
        "NumPy, in front only": peer(in_front(formulas.line_pattern), angles),
        "Numba, parallel": peer(formulas.numba_line(real, is_mask=False), angles),
    }
    dish = {
        "SciPy jv": peer(everywhere(formulas.dish_by_jv), angles, goal=100 if is_single else 20),
        "SciPy j0 and j1, in front only": peer(in_front(formulas.dish_by_recurrence), angles),
    }
    if jn := getattr(jax.scipy.special, "jn", None):
        dish["JAX jn"] = peer(_dish_by(jn), on_device, in_jax=True)
    yield dish


def _dish_by(jn: Callable[[int, jax.Array], jax.Array]) -> Callable[[jax.Array], jax.Array]:
    def front(distance: jax.Array) -> jax.Array:
        u = formulas.phase(formulas.DISH_K, distance, jnp)
        return formulas.dish_pattern(jn(1, u), jn(3, u), u, jnp)

    return jax.jit(everywhere(front, jnp))
