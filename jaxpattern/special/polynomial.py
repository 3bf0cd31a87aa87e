"""What the polynomial kernels share: one float type for their arguments, and their evaluation."""

from collections.abc import Sequence
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
import numpy.typing as npt

from jaxpattern.quantities import magnitude

Numbers = jax.Array | npt.ArrayLike


def fresh(tree: Any) -> Any:
    """The same values, with each NumPy array as a new view.

    JAX remembers its conversion of a NumPy array that a trace has used, even after `enable_x64` changes.
    """
    return jax.tree.map(lambda leaf: leaf.view() if isinstance(leaf, np.ndarray) else leaf, tree)


def common_floats(*values: Numbers) -> list[jax.Array]:
    """The values as float32 or float64 arrays of one type, which integers and Python floats follow."""
    arrays = [jnp.asarray(fresh(magnitude("this argument", value, ""))) for value in values]
    if any(jnp.iscomplexobj(array) for array in arrays):
        raise TypeError("complex arguments are not supported; pass real numbers")
    dtype = jnp.result_type(float, *(a for a in arrays if jnp.issubdtype(a.dtype, jnp.floating)))
    return [array.astype(dtype if dtype.itemsize >= 4 else jnp.float32) for array in arrays]


def polynomial(coefficients: Sequence[Any], x: jax.Array) -> jax.Array:
    """Σ coefficients[k]·xᵏ, unrolled: `jnp.polyval` is a loop, which XLA does not fuse.

    A CPU waits on each step of Horner's rule, so Estrin's scheme pairs the terms instead. The constant is
    added last, which keeps a small correction's rounding small.
    """
    terms, power = list(coefficients[1:]) or [0.0], x
    while len(terms) > 1:
        pairs = [low + power * high for low, high in zip(terms[::2], terms[1::2], strict=False)]
        terms, power = pairs + terms[2 * len(pairs) :], power * power
    return coefficients[0] + x * terms[0]
