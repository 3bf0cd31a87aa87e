"""A caller's pytree as named numbers, and back."""

from collections.abc import Collection, Iterator, Mapping
from dataclasses import dataclass
from types import FunctionType
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np

from fitting.models.parameters import check_names
from jaxpattern.special.numerics import is_traced

_TAKEN = ("pointing", "peak_db", "noise_floor_db")


@dataclass(frozen=True)
class Leaves:
    """What stays the same while a pytree is fitted, which is also the key of its compilation.

    Each leaf is in `statics`, or else is None there and is an array. `names` are those of each float
    array's numbers: its path, with an index if it has axes, and with .real and .imag if it is complex.
    """

    structure: Any
    statics: tuple[Any, ...]
    names: tuple[tuple[str, ...], ...]

    @classmethod
    def of(cls, model: Any) -> "Leaves":
        """Raise ValueError unless `model` is a callable pytree of concrete values."""
        if not callable(model):
            raise ValueError(
                f"model is a {type(model).__name__}: give a name, or a callable pytree from degrees to dB"
            )
        if jax.tree_util.all_leaves([model]):
            remedy = (
                "wrap it as jax.tree_util.Partial(function, width=1.0)"
                if isinstance(model, FunctionType)
                else "pass an instance of a class under jax.tree_util.register_dataclass"
            )
            raise ValueError(f"the model is not a pytree, so it has no parameters to fit: {remedy}")
        if is_traced(model):
            raise ValueError("a traced model has no start values: call fit outside jit, grad and vmap")
        paths, structure = jax.tree.flatten_with_path(model)
        statics = tuple(
            None if isinstance(leaf, float | complex | np.generic | np.ndarray | jax.Array) else leaf
            for _, leaf in paths
        )
        is_partial = isinstance(model, jax.tree_util.Partial)
        # A Partial's paths begin with 0 for its positional arguments and 1 for its keywords.
        stems = [jax.tree_util.keystr(path[is_partial:], simple=True, separator=".") for path, _ in paths]
        names = tuple(
            tuple(_names(f"model.{stem}" if stem in _TAKEN else stem, np.asarray(leaf)))
            if static is None
            else ()
            for stem, static, (_, leaf) in zip(stems, statics, paths, strict=True)
        )
        return cls(structure, statics, names)

    def arrays(self, model: Any, dtype: np.dtype) -> list[Any]:
        """The leaves that are not static, with floats in this precision."""
        leaves: list[Any] = [
            None if s is not None else np.asarray(leaf)
            for leaf, s in zip(jax.tree.leaves(model), self.statics, strict=True)
        ]
        return [
            leaf.astype(np.result_type(dtype, 1j) if np.iscomplexobj(leaf) else dtype) if names else leaf
            for leaf, names in zip(leaves, self.names, strict=True)
        ]

    def values(self, arrays: list[Any]) -> dict[str, float]:
        """Every number that could be fitted."""
        return {
            name: number
            for names, array in zip(self.names, arrays, strict=True)
            if names
            for name, number in zip(names, _flat(array).tolist(), strict=True)
        }

    def build(self, arrays: list[Any], values: Mapping[str, Any]) -> Any:
        """The model, with those of `values` that are its own in place of the numbers in `arrays`."""
        leaves = [
            static if static is not None else _filled(array, names, values)
            for static, names, array in zip(self.statics, self.names, arrays, strict=True)
        ]
        return jax.tree.unflatten(self.structure, leaves)

    def expand(self, keys: Collection[str], action: str) -> list[str]:
        """The numbers that these names select: one each, or all of an array or a branch."""
        every = [name for names in self.names for name in names]
        groups = {key: [n for n in every if n == key or n.startswith((f"{key}[", f"{key}."))] for key in keys}
        check_names([key for key in keys if not groups[key]], every, action)
        return list(dict.fromkeys(name for group in groups.values() for name in group))


def _names(stem: str, array: np.ndarray) -> Iterator[str]:
    if array.dtype.kind in "fc":
        for part in (".real", ".imag") if array.dtype.kind == "c" else ("",):
            for index in np.ndindex(array.shape):
                yield stem + (str(list(index)) if index else "") + part


def _flat(array: Any) -> Any:
    backend = jnp if is_traced(array) else np
    return (
        backend.concatenate([array.real.ravel(), array.imag.ravel()])
        if np.iscomplexobj(array)
        else array.ravel()
    )


def _filled(array: Any, names: tuple[str, ...], values: Mapping[str, Any]) -> Any:
    places = [index for index, name in enumerate(names) if name in values]
    if not names:
        return array
    numbers = [values[names[index]] for index in places]
    flat: Any
    if is_traced((array, numbers)):
        flat = jnp.asarray(_flat(array)).at[np.array(places, int)].set(jnp.array(numbers))
    else:
        flat = np.array(_flat(array))
        flat[places] = numbers
    if np.iscomplexobj(array):
        flat = flat[: array.size] + 1j * flat[array.size :]
    return flat.item() if array.ndim == 0 and not is_traced(flat) else flat.reshape(array.shape)
