"""What the engine is asked: which curve, between which limits, from which starts, through which points."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple, Protocol

import numpy as np

from jaxpattern.measure.rows import backend


class Curve(Protocol):
    """A power that is 1 at the level peak_db. `values` holds the variables and the labels by name.

    They are rows by lanes by 1, and `coordinates` is dimensions by rows by 1 by points. A curve is
    hashable, and works on NumPy's arrays as on JAX's. `constants` is a pytree that all the lanes share.
    """

    @property
    def has_sidelobes(self) -> bool: ...

    def power(self, values: Mapping[str, Any], coordinates: Any, constants: Any) -> Any: ...

    def with_slopes(
        self, values: Mapping[str, Any], coordinates: Any, constants: Any, names: Sequence[str]
    ) -> tuple[Any, list[Any]]:
        """The power, and its derivative in each of the values `names`."""


# The last two variables of every problem: the level of the curve's 0 dB, and the receiver's steady noise
# as a power relative to the label REFERENCE, which is the measured peak in dB. No leaf of a user's
# model can have either name.
PEAK, NOISE, REFERENCE = "peak_db", "noise power", "measured peak"


class Variable(NamedTuple):
    """A variable's bounds, which fix it when equal, and the longest step that a solver may take in it.

    Each is a number, or an array that broadcasts to rows by candidates. On the "log" `scale` the step is
    a ratio's logarithm. The "square" scale is for a quantity whose first effect is of second order.
    `doubt` is the largest error that the solver's number can have, if that is less than its range.
    """

    low: Any
    high: Any
    step: Any
    scale: str = "linear"
    doubt: Any = np.inf

    @property
    def stride(self) -> Any:
        """The longest step, in the solver's number."""
        return self.step**2 if self.scale == "square" else self.step

    def held_at(self, value: Any) -> "Variable":
        """The same variable, fixed if there is a value."""
        return self if value is None else self._replace(low=value, high=value)


def inward(scale: str, value: Any) -> Any:
    """The solver's number for a value."""
    return backend(value).log(value) if scale == "log" else value**2 if scale == "square" else value


def outward(scale: str, number: Any) -> Any:
    """The value for a solver's number."""
    return backend(number).exp(number) if scale == "log" else number**0.5 if scale == "square" else number


class Kernel(NamedTuple):
    """The choices that each cost a compilation."""

    curve: Curve
    names: tuple[str, ...]
    scales: tuple[str, ...]


class Points(NamedTuple):
    """Rows of measurements: `coordinates` is rows by dimensions by points, and padding has no weight.

    `fields` are relative to the measured peak. `distances` are in beamwidths from the beam, and negative
    where a point does not steer the fit.
    """

    coordinates: Any
    fields: Any
    weights: Any
    distances: Any


class Anchors(NamedTuple):
    """The measured beam as further points of each row: its peak and half-power points, and last its floor.

    `noise` is the scatter between neighbouring points, in nepers. `white` is the variance in field
    that is unrelated from point to point, far from the beam.
    """

    coordinates: Any
    fields: Any
    weights: Any
    noise: Any
    white: Any


class Limits(NamedTuple):
    """The bounds and longest steps of the solver's numbers, which lie along the last axis."""

    lower: Any
    upper: Any
    strides: Any


class Lanes(NamedTuple):
    """Some candidates of each row. `numbers` may have a further axis of starts before its last."""

    numbers: Any
    limits: Limits
    labels: dict[str, Any]
    penalties: Any
    must_explain: Any


@dataclass(frozen=True, eq=False)
class Problem:
    """A curve with its candidates, for each of some rows.

    `starts` broadcast to rows by candidates by starts. `labels` are numbers that the curve reads and the
    solver leaves alone, and `penalties` are added to the scores; both broadcast to rows by candidates.
    So does `must_explain`, which marks the candidates that rank last unless they leave no scatter.
    The search tries the best `tries` starts of each candidate on `few` points, for up to `steps` steps.
    The best `finalists` are then refined on all the points. With `has_twins` each is refined from two
    valleys, since the few points may not tell which is the deeper.
    """

    curve: Curve
    variables: dict[str, Variable]
    starts: dict[str, Any]
    labels: dict[str, Any]
    make_constants: Callable[[], Any] = tuple
    penalties: Any = 0.0
    must_explain: Any = False
    tries: int = 1
    few: int = 92
    steps: int = 12
    finalists: int = 4
    has_twins: bool = False
    dtype: np.dtype = field(default_factory=lambda: np.dtype(float))

    @property
    def constants(self) -> Any:
        """What the curve's lanes share. It is made on demand, so that no result has to store large tables."""
        return self.make_constants()

    @property
    def kernel(self) -> Kernel:
        return Kernel(self.curve, tuple(self.variables), tuple(v.scale for v in self.variables.values()))

    @property
    def shape(self) -> tuple[int, ...]:
        """The numbers of rows and of candidates."""
        bounds = [bound for variable in self.variables.values() for bound in variable[:2]]
        shapes = [np.shape(a) for a in (*bounds, *self.labels.values(), self.penalties)]
        return np.broadcast_shapes(*shapes, *(np.shape(start)[:-1] for start in self.starts.values()), (1, 1))

    def limits(self, shape: tuple[int, ...]) -> Limits:
        """The variables' limits, for so many rows and candidates."""
        columns = [
            (inward(v.scale, v.low), inward(v.scale, v.high), v.stride) for v in self.variables.values()
        ]
        return Limits(*(stack(column, shape) for column in zip(*columns, strict=True)))

    def lane_labels(self, shape: tuple[int, ...]) -> dict[str, Any]:
        """The labels, for so many rows and candidates."""
        return {name: stack([label], shape)[..., 0] for name, label in self.labels.items()}

    def lanes(self, shape: tuple[int, ...]) -> Lanes:
        """Every candidate with all its starts, for so many rows and candidates."""
        marks = (stack([mark], shape)[..., 0] for mark in (self.penalties, self.must_explain))
        return Lanes(
            self.numbers(self.starts, (*shape, 1)), self.limits(shape), self.lane_labels(shape), *marks
        )

    def numbers(self, values: Mapping[str, Any], shape: tuple[int, ...] = ()) -> Any:
        """The solver's numbers for some values, along a new last axis."""
        return stack([inward(v.scale, values[name]) for name, v in self.variables.items()], shape)

    def values(self, numbers: Any) -> dict[str, Any]:
        """The values for the solver's numbers."""
        return {name: outward(v.scale, numbers[..., i]) for i, (name, v) in enumerate(self.variables.items())}

    def holding(self, values: Mapping[str, Any]) -> "Problem":
        """The same problem with more variables fixed."""
        return replace(
            self, variables={name: v.held_at(values.get(name)) for name, v in self.variables.items()}
        )


def stack(arrays: Any, shape: tuple[int, ...] = ()) -> Any:
    """Numbers and arrays, broadcast together and to `shape`, along a new last axis."""
    xp = backend(*arrays)
    shape = np.broadcast_shapes(shape, *map(np.shape, arrays))
    if xp is np:  # Filling is much quicker than broadcasting each.
        stacked = np.empty((*shape, len(arrays)), np.result_type(*arrays, 1.0))
        for index, array in enumerate(arrays):
            stacked[..., index] = array
        return stacked
    return xp.stack([xp.broadcast_to(array * 1.0, shape) for array in arrays], axis=-1)
