"""What a model declares, so that one engine can fit it and one builder can describe the result."""

import operator
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator, Mapping
from functools import partial, reduce
from typing import Any, ClassVar, NamedTuple

import numpy as np

from fitting.models.parameters import WAVELENGTHS, ModelInfo, check_fixed, check_names, check_value
from fitting.models.request import Request
from fitting.solver import constants as c
from fitting.solver.problem import (
    NOISE,
    PEAK,
    REFERENCE,
    Anchors,
    Curve,
    Lanes,
    Points,
    Problem,
    Variable,
    stack,
)
from fitting.solver.search import Runner, Solved, pick, search
from jaxpattern.measure.rows import backend, power_of

Values = dict[str, Any]


class Attempt(NamedTuple):
    """A model's problem for some rows, and its solution. A search of its own brings its `ranking`."""

    problem: Problem
    points: Points
    anchors: Anchors
    solved: Solved
    ranking: list[dict[str, Any]] | None = None

    @property
    def best(self) -> Lanes:
        """Each row's best candidate, at its solution."""
        lanes = self.problem.lanes(self.solved.scores.shape)._replace(numbers=self.solved.numbers)
        return pick(lanes, self.solved.best[:, None])


class Model(ABC):
    """A model under one request. Its methods take the cleaned `cuts`, and arrays with a row for each.

    A model declares its parameters in `infos`, its variables and start values in `problem`, what
    follows from them in `describe`, and its pattern in `pattern`. The rest has defaults.
    """

    # The title, equation and parameters under each name by which the model is asked for.
    infos: ClassVar[dict[str, ModelInfo]]
    # The parameters that can be fixed, if not all; those that can be freed; and the options that it takes.
    fixable: ClassVar[tuple[str, ...] | None] = None
    freeable: ClassVar[tuple[str, ...]] = ()
    options: ClassVar[tuple[str, ...]] = ()
    # The columns of its ranking, and the parameters that stand for its variables where the names differ.
    ranked: ClassVar[tuple[str, ...]] = ("beamwidth", "n", "pedestal", "sll")
    shown_as: ClassVar[dict[str, str]] = {}
    # Whether its main lobe is symmetric, and whether its declaration takes many rows at once, and traces.
    is_symmetric = False
    is_batched = False
    # Whether its band comes from the linearised field, since its variables trade too freely to be drawn.
    has_linear_band = False
    # Whether it is an elevation beam with a tail. Its pattern then keeps its tilt, in the data's angles.
    is_shaped = False
    # The parameters that follow from the others, and that `completed` works out.
    dependent: tuple[str, ...] = ()
    # The search of a model with many valleys.
    wide_search: ClassVar[dict[str, Any]] = {"tries": 4, "few": 252, "steps": 30}

    def __init__(self, name: str, request: Request) -> None:
        self.name, self.request = name, request
        self.parameters = self.infos[name].parameters
        check_names(request.free, self.freeable, "free")
        self.fixed = check_fixed(
            request.fixed, {key: self.parameters[key] for key in self.fixable or self.parameters}
        )
        size = request.options.get("aperture_wavelengths")
        self.wavelengths = (
            size if size is None else check_value("aperture_wavelengths", size, *WAVELENGTHS.values())
        )

    @property
    def axis(self) -> Any:
        """The angle of the beam, if the caller fixed it."""
        return self.fixed.get("pointing")

    @property
    def is_in_range(self) -> Any:
        """Whether the fixed values are within their ranges, which is not yet known of traced ones."""
        inside = [
            (self.parameters[n].low <= v) & (v <= self.parameters[n].high) for n, v in self.fixed.items()
        ]
        return reduce(operator.and_, inside, self.wavelengths is None or self.wavelengths >= 0.5)

    @abstractmethod
    def problem(self, cuts: Any) -> Problem:
        """The candidates, with their bounds and start values from the measured beam."""

    @abstractmethod
    def describe(self, problem: Problem, values: Values, cuts: Any) -> Values:
        """The parameters that follow from the variables and labels, each an array of rows by lanes.

        Those that are variables themselves, and noise_floor_db, need not be among them.
        """

    @abstractmethod
    def pattern(self, name: str, params: Values) -> Any:
        """The fitted model alone, from one row's parameters."""

    def attempt(self, cuts: Any, runner: Runner) -> Attempt:
        """Solve the problem."""
        posed = self.posed(cuts)
        return Attempt(*posed, search(*posed, runner))

    def posed(self, cuts: Any) -> tuple[Problem, Points, Anchors]:
        """The problem, with all that it must fit."""
        points = self.points(cuts)
        return self.problem(cuts), points, cuts.anchors(points, self.is_symmetric)

    def points(self, cuts: Any) -> Points:
        """The points to fit. Behind the antenna the model is a constant, which says nothing of the beam."""
        return cuts.points()

    def slopes(self, problem: Problem, numbers: Any, labels: Values, cuts: Any) -> Values:
        """Each described parameter's derivatives in the solver's numbers, from one lane of each row."""
        return by_differences(lambda values: self.describe(problem, values | labels, cuts), problem, numbers)

    def completed(self, params: Values) -> Values:
        """The parameters, with the `dependent` ones worked out afresh from the others."""
        return params

    def names(self, labels: Values) -> Any:
        """The model's name in each lane."""
        return self.name

    def sees_tail(self, cuts: Any) -> Any:
        """Whether each row's beam is clearly higher on the side on which this model has a tail."""
        return False

    def handicap(self, cuts: Any) -> tuple[Any, Any]:
        """Among other models: what is added to each row's score, and whether it must explain the row."""
        return 0.0, False

    def refusal(self, cuts: Any) -> str:
        """Why the first row has no such fit."""
        return "the model gives NaN or infinity at its start values: check them, and any fixed ones"

    def lane_of_errors(self, attempt: Attempt) -> Any:
        """The candidate whose curvature gives each row's errors."""
        return attempt.solved.best

    def errors(self, stderr: Values, cuts: Any, attempt: Attempt) -> Values:
        """The standard errors, amended for what the curvature cannot show. Infinite means undetermined."""
        return stderr

    def notes(self, params: Values, cuts: Any, attempt: Attempt) -> Iterator[tuple[str, str]]:
        """The codes and texts of warnings that only this model gives, for a single cut."""
        yield from ()

    def details(self, params: Values) -> dict[str, Any]:
        """What else describes one row's model."""
        return {}

    def framed(
        self, curve: Curve, cuts: Any, variables: Mapping[str, Variable], starts: Values, **settings: Any
    ) -> Problem:
        """A problem with the peak level and the noise floor that every model has, held if fixed."""
        xp, beam, peak = backend(*cuts.beam), cuts.beam, cuts.beam.peak_db[:, None]
        quietest, floor = (power_of(level[:, None] - peak) for level in (beam.quietest_db, beam.floor_db))
        # A short cut shows no more of a floor than was measured: more would trade against the beamwidth.
        most = xp.where(
            cuts.is_short[:, None],
            floor * xp.minimum(power_of(2 * beam.floor_error_db[:, None]), c.FLOOR_MARGIN),
            c.FLOOR_MARGIN * quietest,
        )
        least = xp.maximum(c.LEAST_FLOOR_SHARE * quietest, c.NO_FLOOR)
        noise = Variable(least, xp.maximum(most, least), np.inf)
        if "noise_floor_db" in self.fixed:
            noise = noise.held_at(xp.maximum(power_of(self.fixed["noise_floor_db"] - peak), c.NO_FLOOR))
        level = Variable(peak - c.PEAK_REACH_DB, peak + c.PEAK_REACH_DB, c.PEAK_STEP_DB)
        shape = {name: v for name, v in variables.items() if name not in (PEAK, NOISE)}
        return Problem(
            curve,
            shape
            | {
                PEAK: variables.get(PEAK, level).held_at(self.fixed.get(PEAK)),
                NOISE: variables.get(NOISE, noise),
            },
            {PEAK: peak[..., None], NOISE: xp.maximum(floor, quietest / 4)[..., None]} | starts,
            {REFERENCE: peak} | settings.pop("labels", {}),
            dtype=self.request.dtype,
            **settings,
        )

    def pointing(self, beam: Any) -> Variable:
        """The variable that places a beam. One side alone cannot move its assumed axis."""
        reach = (beam.width * ~beam.one_sided)[:, None]
        centre = beam.centre[:, None]
        return Variable(centre - reach, centre + reach, beam.width[:, None] / 4).held_at(
            self.fixed.get("pointing")
        )


def constant(value: Any) -> Callable[[], Any]:
    """What makes this constant for a problem, in a form that can be pickled."""
    return partial(operator.getitem, [value], 0)


def by_differences(describe: Callable[[Values], Values], problem: Problem, numbers: Any) -> Values:
    """The derivatives of `describe` at one lane of each row, by differences inside the bounds."""
    xp, size = backend(numbers), numbers.shape[-1]
    lower, upper, strides = problem.limits(problem.shape)
    lower, upper = lower.min(axis=1, keepdims=True), upper.max(axis=1, keepdims=True)
    steps = (
        xp.finfo(numbers.dtype).eps ** 0.25
        * xp.minimum(strides[:, :1], 1)
        * xp.eye(size, dtype=numbers.dtype)
    )
    ends = xp.clip(xp.concatenate([numbers - steps, numbers + steps], axis=1), lower, upper)
    runs = xp.diagonal(ends[:, size:] - ends[:, :size], axis1=1, axis2=2)
    described = {
        name: stack([value], ends.shape[:2])[..., 0] for name, value in describe(problem.values(ends)).items()
    }
    return {
        name: (value[:, size:] - value[:, :size]) / xp.where(runs > 0, runs, 1)
        for name, value in described.items()
    }
