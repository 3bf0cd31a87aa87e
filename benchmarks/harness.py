"""Timing that every benchmark shares: results are compared first, and times are ratios within one run."""

import time
import tracemalloc
from collections.abc import Callable, Iterator, Mapping
from typing import Any, NamedTuple

import jax
import numpy as np

OURS = "jaxpattern"
_SECONDS_EACH = 1.0
_FEWEST_ROUNDS = 3
_SLOW_SECONDS = 5


class Row(NamedTuple):
    """One contender at one piece of work. ``ratio`` is its steady time over that of the work's first row."""

    work: str
    precision: str
    contender: str
    first_s: float
    steady_s: float
    memory_mb: float | None
    ratio: float = 1.0
    at_least: float | None = None
    at_most: float | None = None

    @property
    def is_met(self) -> bool:
        return (self.at_least or 0) <= self.ratio <= (self.at_most or np.inf)


class Contender(NamedTuple):
    """A function and its arguments, with the goal for its ratio: by default, slower than jaxpattern."""

    function: Callable[..., Any]
    arguments: tuple[Any, ...]
    at_least: float | None = 1.0
    at_most: float | None = None
    in_jax: bool = False
    is_peer: bool = True


def ours(function: Callable[..., Any], *arguments: Any, at_most: float | None = None) -> Contender:
    """Work in JAX, which is not compared with the others: the subject, a gradient or a plain copy."""
    return Contender(function, arguments, None, at_most, in_jax=True, is_peer=False)


def peer(function: Callable[..., Any], *arguments: Any, goal: float = 1.0, in_jax: bool = False) -> Contender:
    """Another way to the same result."""
    return Contender(function, arguments, goal, in_jax=in_jax)


def contest(
    work: str, precision: str, contenders: Mapping[str, Contender], agree: Callable[[Any, Any], bool]
) -> Iterator[Row]:
    """Time each contender against the first, and stop if a peer's result does not ``agree`` with it."""
    reference: tuple[Any, float] | None = None
    for name, contender in contenders.items():
        result, first = _once(contender)
        if reference and contender.is_peer and not agree(reference[0], result):
            raise SystemExit(f"{work}, {precision}: {name} does not agree with {OURS}")
        steady = _once(contender)[1]
        if steady < _SLOW_SECONDS:
            steady = min(_once(contender)[1] for _ in range(max(int(_SECONDS_EACH / steady), _FEWEST_ROUNDS)))
        reference = reference or (result, steady)
        goal = contender.at_least, contender.at_most
        # Tracing allocations would take minutes over a slow loop.
        memory = _memory_mb(contender) if steady < _SLOW_SECONDS else None
        yield Row(work, precision, name, first, steady, memory, steady / reference[1], *goal)


def agree_in_db(tolerance: float, lowest: float = -np.inf) -> Callable[[Any, Any], bool]:
    """The same float type, and the same levels wherever either is above ``lowest``."""

    def agree(first: Any, second: Any) -> bool:
        first, second = np.ravel(first), np.ravel(second)
        seen = ~(np.maximum(first, second) <= lowest)
        return first.dtype == second.dtype and np.abs(first[seen] - second[seen]).max() < tolerance

    return agree


def _once(contender: Contender) -> tuple[Any, float]:
    start = time.perf_counter()
    with np.errstate(all="ignore"):
        result = jax.block_until_ready(contender.function(*contender.arguments))
    return result, time.perf_counter() - start


def _memory_mb(contender: Contender) -> float:
    """What one call allocates at its peak: XLA's own figure for JAX, and Python's tracer's for the rest."""
    if contender.in_jax:
        compiled = (
            jax.jit(lambda *arguments: contender.function(*arguments)).lower(*contender.arguments).compile()
        )
        sizes = compiled.memory_analysis()
        return (sizes.temp_size_in_bytes + sizes.output_size_in_bytes) / 1e6
    tracemalloc.start()
    _once(contender)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return peak / 1e6
