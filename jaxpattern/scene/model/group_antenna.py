"""One antenna model for a group of stations, with parameters that may differ from station to station."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np

from jaxpattern.patterns.model import AntennaModel, Function, as_part, parts
from jaxpattern.scene.model.errors import SceneError
from jaxpattern.special.numerics import is_traced
from jaxpattern.special.polynomial import fresh


class GroupAntenna(NamedTuple):
    """A model, which of its leaves have a first axis over the stations, and how many stations that makes."""

    antenna: Any
    varying: tuple[bool, ...]
    size: int | None


def as_group_antenna(antenna: Any) -> GroupAntenna:
    """From None, a model, a function, a fit, a model with arrays for parameters, or a list of models."""
    if antenna is None or isinstance(antenna, GroupAntenna):
        return antenna or GroupAntenna(None, (), None)
    if isinstance(antenna, list | tuple) and not callable(antenna):
        return _stacked([_as_antenna(item) for item in antenna])
    antenna = _as_antenna(antenna)
    leaves = jax.tree.leaves(antenna)
    is_own = not isinstance(antenna, AntennaModel) or any(isinstance(p, Function) for p in parts(antenna))
    if not is_own and all(np.ndim(leaf) == 0 for leaf in leaves):
        return GroupAntenna(antenna, (False,) * len(leaves), None)
    shape = _gain_shape(antenna, [False] * len(leaves))
    if shape == ():
        return GroupAntenna(antenna, (False,) * len(leaves), None)
    lengths = {np.shape(leaf)[:1] for leaf in leaves}
    everything = [True] * len(leaves)
    if len(lengths) == 1 and _gain_shape(antenna, everything) == ():  # As jax.vmap(factory) makes it.
        return GroupAntenna(antenna, tuple(everything), lengths.pop()[0])
    if shape is not None and len(shape) == 1:
        # A table that happens to be as long as the group cannot lose its axis, which tells it apart.
        varying = [
            np.shape(leaf)[:1] == shape
            and _gain_shape(antenna, [other == index for other in range(len(leaves))]) is not None
            for index, leaf in enumerate(leaves)
        ]
        if _gain_shape(antenna, varying) == ():
            return GroupAntenna(antenna, tuple(varying), shape[0])
    raise SceneError(
        "the antenna must give one gain for one direction, or one per station: make each parameter "
        "a number or a flat list, or pass a list of models",
        "antenna",
    )


def _as_antenna(antenna: Any) -> Any:
    antenna = getattr(antenna, "pattern", antenna)  # A fit's result.
    try:
        return as_part("antenna", antenna, AntennaModel)
    except ValueError as error:
        remedy = "; summed, weighted_sum and revolved make an antenna from cuts" if callable(antenna) else ""
        raise SceneError(f"{error}{remedy}", "antenna") from None


def _stacked(models: Sequence[Any]) -> GroupAntenna:
    flat = [jax.tree.flatten(model) for model in models]
    if len({(structure, tuple(map(np.shape, leaves))) for leaves, structure in flat}) != 1:
        raise SceneError(
            "a list of antennas must hold models of one type that differ only in their numbers; "
            "give each type a group of its own",
            "antenna",
        )
    columns = list(zip(*(leaves for leaves, _ in flat), strict=True))
    varying = tuple(any(not _same(leaf, column[0]) for leaf in column) for column in columns)
    leaves = [
        (jnp if is_traced(column) else np).stack(fresh(column)) if varies else column[0]
        for column, varies in zip(columns, varying, strict=True)
    ]
    return GroupAntenna(jax.tree.unflatten(flat[0][1], leaves), varying, len(models))


def _same(first: Any, second: Any) -> bool:
    return first is second or (not is_traced((first, second)) and np.array_equal(first, second))


def _gain_shape(antenna: Any, sliced: Sequence[bool]) -> tuple[int, ...] | None:
    """The shape of one direction's gain once some leaves lose their first axis; None if that fails."""
    leaves, structure = jax.tree.flatten(fresh(antenna))

    def gain() -> Any:
        rows = [leaf[0] if cut else leaf for leaf, cut in zip(leaves, sliced, strict=True)]
        return jax.tree.unflatten(structure, rows)(jnp.zeros(()), jnp.zeros(()))

    try:
        return tuple(jax.eval_shape(gain).shape)
    except (TypeError, ValueError, IndexError) as error:
        if not any(map(np.ndim, leaves)):
            raise SceneError(f"the antenna cannot be called on (az, el): {error}", "antenna") from error
        return None
