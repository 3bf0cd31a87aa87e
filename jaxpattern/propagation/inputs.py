"""The ranges of the propagation models' arguments. A concrete value raises, and a traced one gives NaN."""

import functools
import operator
from collections.abc import Mapping
from typing import Any

import jax.numpy as jnp
import numpy as np
from jax import Array

from jaxpattern.patterns.checks import Limit, number
from jaxpattern.quantities import require_same_labels
from jaxpattern.special.polynomial import common_floats

Limits = Mapping[str, Limit]


def between(low: float, high: float, unit: str, subject: str) -> Limit:
    """The limit of a number from `low` to `high`, whose remedy starts with `subject`."""
    remedy = f"{subject} from {low:g} to {high:g} {unit}".rstrip()
    return Limit(lambda value: (value >= low) & (value <= high), remedy, unit)


def positive(unit: str, meaning: str) -> Limit:
    """The limit of a finite number above zero."""
    return Limit(lambda value: (value > 0) & (value < np.inf), f"it is {meaning}, and above zero", unit)


LATITUDE = between(-90, 90, "deg", "a latitude is")
LONGITUDE = between(-360, 360, "deg", "a longitude is")
PERCENTILE = Limit(lambda p: (p > 0) & (p < 100), "it is in per cent, above 0 and under 100", "%")


def checked(limits: Limits, **values: Any) -> dict[str, Any]:
    """The values as plain numbers in their limits' units, once they are known to broadcast together."""
    require_same_labels(values)
    numbers = {name: number(name, value, *limits[name]) for name, value in values.items()}
    common_shape({name: np.shape(value) for name, value in numbers.items()})
    return numbers


def checked_floats(limits: Limits, **values: Any) -> dict[str, Array]:
    """The checked values as arrays of one float type."""
    return dict(zip(values, common_floats(*checked(limits, **values).values()), strict=True))


def common_shape(shapes: Mapping[str, tuple[int, ...]]) -> tuple[int, ...]:
    """The shape that arguments of these shapes broadcast to."""
    try:
        return np.broadcast_shapes(*shapes.values())
    except ValueError:
        listed = ", ".join(f"{name} has {shape}" for name, shape in shapes.items() if shape)
        raise ValueError(f"the shapes do not broadcast together: {listed}") from None


def are_allowed(limits: Limits, values: Mapping[str, Array]) -> Array:
    """In a kernel: where every value is within its limit."""
    tests = (limits[name].is_allowed(value) for name, value in values.items())
    return functools.reduce(operator.and_, tests, jnp.asarray(True))
