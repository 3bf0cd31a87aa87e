"""Loops whose length is known only at run time, and which `grad` and `vmap` can still pass through."""

from collections.abc import Callable
from typing import Any, TypeVar

import jax
import jax.numpy as jnp
from jax import Array, lax
from jax.custom_batching import custom_vmap

_State = TypeVar("_State")

# Steps are skipped in nested groups of this many, so that those not taken cost next to nothing.
_GROUP = 16


def when(is_needed: Array, change: Callable[[_State], _State], state: _State) -> _State:
    """``change(state)`` if it is needed, and otherwise ``state``. A gradient stores nothing of the change."""

    @jax.checkpoint
    def guarded(is_needed: Array, state: _State) -> _State:
        def changed(state: _State) -> _State:
            return jax.tree.map(lambda new, old: jnp.where(is_needed, new, old), change(state), state)

        return lax.cond(_in_any_member(is_needed), changed, lambda state: state, state)

    return guarded(is_needed, state)


def repeat(step: Callable[[Array, _State], _State], state: _State, count: Array, most: int) -> _State:
    """As `lax.fori_loop` from 0 to ``count``, which must not exceed ``most``."""

    def span(first: Array, length: int, state: _State) -> _State:
        def parts(state: _State) -> _State:
            size = 1
            while size * _GROUP < length:
                size *= _GROUP
            starts = first + jnp.arange(0, length, size, dtype=jnp.int32)
            return lax.scan(lambda state, start: (span(start, size, state), None), state, starts)[0]

        return when(first < count, parts if length > 1 else lambda state: step(first, state), state)

    return span(jnp.int32(0), most, state)


@custom_vmap
def _in_any_member(is_true: Array) -> Array:
    """One answer for a whole `vmap`, under which a condition that varied would always take both branches."""
    return is_true


@_in_any_member.def_vmap
def _in_any_batched(_size: int, _is_batched: Any, is_true: Array) -> tuple[Array, bool]:
    return _in_any_member(is_true.any()), False
