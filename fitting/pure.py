"""The fit as a pure function, for jit, vmap and grad."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from functools import partial
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array, lax

from fitting.data.cleaning import is_plausible
from fitting.data.cuts import Cuts
from fitting.data.inputs import MIN_ANGLES, as_vector, from_cut, point_weights
from fitting.data.preparation import compacted, in_order, normalised, trusted, unwrapped
from fitting.models.catalogue import STANDARD_MODELS, models_for
from fitting.models.declaration import Attempt, Model, Values
from fitting.models.request import Request
from fitting.results.display import Printed
from fitting.results.errors import estimate
from fitting.solver.implicit import Point, settled, with_derivatives
from fitting.solver.likelihood import Curves, Likelihood, Targets, weighted_products
from fitting.solver.problem import Limits
from fitting.solver.search import Solved, assess, directly, in_precision, pick
from jaxpattern.measure import Beam, Rows, measure_beam
from jaxpattern.measure.rows import NEPERS_PER_DB
from jaxpattern.quantities import WAVELENGTHS, magnitude
from jaxpattern.special.fusion import once
from jaxpattern.special.numerics import is_traced

# These choose the candidates or the formulas, so a plain number for them is part of the compilation.
_STATIC = ("n", "sll")


@dataclass(frozen=True)
class _Settings:
    """The choices that each cost a compilation."""

    model: str
    fixed: tuple[tuple[str, float], ...]
    free: tuple[str, ...]
    options: tuple[tuple[str, Any], ...]

    def declare(self, traced: Mapping[str, Any], dtype: Any) -> Model:
        fixed = dict(self.fixed) | dict(traced)
        size = fixed.pop("aperture_wavelengths", None)
        request = Request.of(
            self.model, fixed, self.free, dtype=dtype, aperture_wavelengths=size, **dict(self.options)
        )
        return models_for(request)[0]


@jax.tree_util.register_dataclass
@dataclass(frozen=True, repr=False)
class Solution(Printed):
    """What `solve` finds. It is a pytree of arrays, so it passes through `jit` and `vmap`.

    Attributes:
        params: The parameters by name, in degrees and dB as in a `FitResult`. They are NaN if the data hold
            no main lobe.
        stderr: Their standard errors, in the same units.
        converged: Whether the solver stopped at a minimum, with the main lobe inside its bounds.
        pattern: The model alone, as a function from degrees to dB with 0 dB at 0°. A csc² keeps its tilt.
        scatter_share: How much of the misfit near the beam is not noise, from 0 to 1. Above 0.1, only the
            beamwidth, pointing and peak describe the antenna.
        measured_beamwidth: The half-power width in degrees that the samples show, with no model.
        measured_pointing: The middle of that width, in degrees.
        measured_peak_db: The peak that the samples show, in the data's dB.
    """

    params: dict[str, Array]
    stderr: dict[str, Array]
    converged: Array
    pattern: Any
    scatter_share: Array
    measured_beamwidth: Array
    measured_pointing: Array
    measured_peak_db: Array
    _state: dict[str, Any]
    _settings: _Settings = field(metadata={"static": True})

    @property
    def model(self) -> str:
        """The model's name."""
        return self._settings.model

    def params_with(self, params: Mapping[str, Any]) -> dict[str, Array]:
        """Every parameter after some have changed, such as the K and the SLL that go with a new C.

        Args:
            params: New values by name, in degrees and dB, as for `log_likelihood`.

        Returns:
            All the parameters by name. Map it over a sampler's draws with `jax.vmap`.

        Example:
            >>> import jax
            >>> import numpy as np
            >>> import fitting
            >>> import jaxpattern as jp
            >>> angles = np.linspace(-8, 8, 161)
            >>> noise = np.random.default_rng(0).normal(0, 0.2, angles.size)
            >>> with jax.enable_x64():
            ...     simulated = jp.circular(1.5, n=2, pedestal=0.3)(angles) + noise
            ...     solution = fitting.solve(angles, simulated, model="circular", fixed={"n": 2})
            ...     uniform = solution.params_with({"pedestal": 1.0})
            >>> round(float(uniform["sll"]), 1)
            -17.6
        """
        return _completed(self, self._changed(params))

    def log_likelihood(self, params: Mapping[str, Any]) -> Array:
        """How likely the data are under other parameters, for a sampler or for a prior of your own.

        The size of the noise, and of any misfit, stays as the fit estimated it. If `scatter_share` is above
        0.1, the measured beam holds the fit, and this likelihood is several times too sharp in the beamwidth,
        the pointing and the peak. Take their errors from `stderr`.

        Args:
            params: New values by name, in degrees and dB, for some of the independent parameters or else for
                all of `params`. An aperture's `sll` is not independent, since it follows from `pedestal`.
                Nor is `k`, unless it or `beamwidth` was fixed. Under `parameterization="sll"`, it is `n`,
                `pedestal` and `k` that follow. `params_with` gives their values.

        Returns:
            The natural logarithm of the likelihood, above that of the fitted parameters. It is −inf
            outside the parameters' ranges.

        Raises:
            ValueError: If a name is not that of an independent parameter.

        Example:
            >>> import jax
            >>> import numpy as np
            >>> import fitting
            >>> import jaxpattern as jp
            >>> angles = np.linspace(-8, 8, 161)
            >>> noise = np.random.default_rng(0).normal(0, 0.2, angles.size)
            >>> with jax.enable_x64():
            ...     simulated = jp.circular(1.5, n=2, pedestal=0.3)(angles) + noise
            ...     solution = fitting.solve(angles, simulated, model="circular", fixed={"n": 2})
            ...     print(solution.log_likelihood({"pedestal": 0.35}) < -10)
            True
        """
        excess = _cost(self, self._changed(params)) - _cost(self, self.params)
        return jnp.where(jnp.isnan(excess), -jnp.inf, -excess / (2 * self._state["inflation"]))

    @property
    def _declared(self) -> Model:
        return self._settings.declare(self._state["fixed"], self._state["weights"].dtype)

    def _changed(self, params: Mapping[str, Any]) -> Values:
        """Every parameter, with these in place of the fitted ones."""
        model, held = self._declared, dict(self._settings.fixed)
        free = [name for name in model.parameters if name not in (*model.dependent, *held)]
        choices = f"choose from {', '.join(free)}"
        if unknown := params.keys() - self.params.keys():
            raise ValueError(f"unknown parameter {min(unknown)!r}: {choices}")
        # A sampler would otherwise wander in a parameter that changes nothing.
        if (unread := params.keys() - set(free)) and params.keys() != self.params.keys():
            reason = "was fixed" if min(unread) in held else "follows from the other parameters"
            raise ValueError(f"{min(unread)} {reason}, so it cannot be changed: {choices}")
        changes = {
            name: jnp.asarray(params[name], self.params[name].dtype) for name in params.keys() - unread
        }
        return self.params | changes


@jax.jit
def _completed(solution: Solution, params: Values) -> Values:
    return solution._declared.completed(params)


@jax.jit
def _cost(solution: Solution, params: Values) -> Array:
    """The sum of the squared residuals in field, under the weights that the fit ended with."""
    state, model = solution._state, solution._declared
    pattern = model.pattern(model.name, model.completed(params | dict(solution._settings.fixed)))
    turns = jnp.round((solution.params["pointing"] - state["centre"]) / 360)
    origin = 0 if model.is_shaped else params["pointing"] - 360 * turns
    level = pattern(state["angles"] - origin) + params["peak_db"] - state["reference_db"]
    noise_db = params.get("noise_floor_db", -jnp.inf) - state["reference_db"]
    beam, noise = (jnp.exp(2 * NEPERS_PER_DB * db) for db in (level, noise_db))
    fields = jnp.sqrt(state["has_beam"] * beam + state["has_noise"] * noise + 1e-24)
    return (state["weights"] * (fields - state["fields"]) ** 2).sum()


def solve(
    angles: Any,
    gain_db: Any = None,
    *,
    model: str = "rectangular",
    fixed: Mapping[str, Any] | None = None,
    free: Iterable[str] = (),
    parameterization: str = "pedestal",
    aperture_wavelengths: Any = None,
    weights: Any = None,
    sigma: Any = None,
    platform: str | None = None,
) -> Solution:
    """Fit one cut as a pure JAX function, which works under `jit`, `vmap` and `grad`.

    The result has derivatives in the levels, the angles and the fixed values. It is the engine of `fit`, but
    it gives no warnings, and it leaves out only NaN, sentinels such as −999, and points of no weight. Its
    precision is that of `gain_db`. The first call for each length of cut compiles for some tens of seconds.

    Args:
        angles: A cut from `jaxpattern.read_cut`, or angles in degrees, in any order.
        gain_db: The one-way level at each angle in dB, with any offset. Leave it out with a cut.
        model: "rectangular", "circular" or "cosecant".
        fixed: Parameters to hold at known values, in degrees and dB as for `fit`. They may be traced.
        free: Parameters to fit that are otherwise held. `("n",)` fits n as a real number.
        parameterization: "pedestal" fits C, and "sll" the sidelobe level through Table 3 or 10.
        aperture_wavelengths: The aperture's length or diameter in wavelengths, if it is known.
        weights: What multiplies each point's squared residual. A weight of 0 leaves the point out.
        sigma: Each point's standard error in dB, in place of `weights`. Only their ratios count.
        platform: "ground" or "airborne", for a csc² beam. The default is "ground".

    Returns:
        The parameters with their errors, the pattern, and the likelihood about them.

    Raises:
        ValueError: If the arrays are not one cut, or an option that is not traced is out of range.

    Example:
        >>> import jax
        >>> import numpy as np
        >>> import fitting
        >>> import jaxpattern as jp
        >>> angles = np.linspace(-8, 8, 161)
        >>> noise = np.random.default_rng(0).normal(0, 0.2, angles.size)
        >>> with jax.enable_x64():
        ...     simulated = jp.circular(1.5, n=2, pedestal=0.3)(angles) + noise
        ...     solution = fitting.solve(angles, simulated, model="circular", fixed={"n": 2})
        >>> round(float(solution.params["pedestal"]), 2)
        0.3
    """
    if model not in STANDARD_MODELS[1:]:
        raise ValueError(
            f"solve takes one of {', '.join(STANDARD_MODELS[1:])}, not {model!r}: the kind of its pattern "
            "cannot depend on traced data. fitting.fit ranks the models, and fits the richer ones"
        )
    angles, gain_db = (
        a if is_traced(a) or isinstance(a, Array) else as_vector(n, a)
        for n, a in zip(("angles", "gain_db"), from_cut(angles, gain_db), strict=True)
    )
    if np.ndim(angles) != 1 or np.shape(angles) != np.shape(gain_db) or len(angles) < MIN_ANGLES:
        raise ValueError(
            f"angles and gain_db have shapes {np.shape(angles)} and {np.shape(gain_db)}: give one cut of at "
            f"least {MIN_ANGLES} points, and use jax.vmap for many"
        )
    if not is_traced((weights, sigma)) or (weights is not None and sigma is not None):
        weights = point_weights(weights, sigma, np.ones(len(angles), bool))
    elif sigma is not None:
        weights = jnp.asarray(sigma) ** -2.0
    given = dict(fixed or {}) | (
        {} if aperture_wavelengths is None else {"aperture_wavelengths": aperture_wavelengths}
    )
    options = {
        "parameterization": parameterization,
        "platform": platform or ("ground" if model == "cosecant" else None),
    }
    free = (free,) if isinstance(free, str) else tuple(free)
    dtype = jnp.result_type(jax.dtypes.canonicalize_dtype(gain_db.dtype), jnp.float32)
    # Concrete values are checked here, since inside jit they could only give NaN.
    checked = _Settings(model, (), free, tuple(options.items())).declare(given, dtype).fixed
    given = {
        name: checked[name] if name in checked else magnitude(name, value, WAVELENGTHS)
        for name, value in given.items()
    }
    static = {name: checked[name] for name in _STATIC if name in given and not is_traced(given[name])}
    traced = {name: jnp.asarray(value, dtype) for name, value in given.items() if name not in static}
    columns = (jnp.broadcast_to(jnp.asarray(a, dtype), len(angles)) for a in (angles, gain_db, weights))
    settings = _Settings(model, tuple(static.items()), free, tuple(options.items()))
    # The search is compiled apart and never differentiated, so a value and its gradient share it.
    measured = _measure(settings, traced, *columns)
    return _conclude(settings, traced, measured, *_search(settings, *lax.stop_gradient((traced, measured))))


@partial(jax.jit, static_argnums=0)
def _measure(
    settings: _Settings, fixed: Values, angles: Array, gain_db: Array, weights: Array
) -> tuple[Rows, Rows, Beam]:
    """What a `Cuts` of one row holds."""
    axis = settings.declare(fixed, gain_db.dtype).axis
    is_kept = is_plausible(angles, gain_db) & (weights > 0)
    rows = Rows(angles[None], gain_db[None], weights[None], None)
    rows = normalised(in_order(compacted(rows, is_kept[None])))
    rows = unwrapped(rows, trusted(rows), axis)
    shown = compacted(rows, trusted(rows))
    return rows, shown, measure_beam(shown, axis)


@partial(jax.jit, static_argnums=0)
def _search(settings: _Settings, fixed: Values, measured: tuple[Rows, Rows, Beam]) -> tuple[Solved, Point]:
    """Every candidate's fit, and the best one's exact solution."""
    attempt = settings.declare(fixed, measured[0].angles.dtype).attempt(Cuts(*measured), directly)
    solved = attempt.solved
    scatter = jax.tree.map(lambda a: a[:, None], solved.fit.memory.scatter)
    return solved, settled(*_best_lane(attempt), (pick(solved.numbers, solved.best[:, None]), scatter))


def _best_lane(attempt: Attempt) -> tuple[Likelihood, Limits]:
    problem, best = attempt.problem, in_precision(attempt.best, attempt.problem.dtype, jnp)
    curves = Curves(problem.kernel, best.labels, problem.constants)
    return Likelihood(curves, once(Targets.of(attempt.points, attempt.anchors))), best.limits


@partial(jax.jit, static_argnums=0)
def _conclude(
    settings: _Settings, fixed: Values, measured: tuple[Rows, Rows, Beam], solved: Solved, point: Point
) -> Solution:
    """The parameters and their errors. Their derivatives come from the equations that hold at `point`."""
    cuts, dtype = Cuts(*measured), solved.numbers.dtype
    model, beam = settings.declare(fixed, dtype), cuts.beam
    attempt = Attempt(*model.posed(cuts), solved)
    likelihood, limits = _best_lane(attempt)
    targets, (numbers, scatter) = likelihood.targets, with_derivatives(likelihood, limits, point)

    fields, slopes = once(likelihood.linearize(numbers))
    memory = once(likelihood.reweigh(fields, scatter))
    fit = assess(targets, attempt.points, numbers[:, 0], jax.tree.map(lambda a: a[:, 0], memory))
    is_best = (jnp.arange(solved.scores.shape[1]) == solved.best[:, None])[..., None]
    solved = solved._replace(
        numbers=jnp.where(is_best, numbers, solved.numbers),
        curvatures=jnp.where(
            is_best[..., None], weighted_products(slopes, memory.weights), solved.curvatures
        ),
        fit=fit,
    )
    found = estimate(model, attempt._replace(solved=solved), cuts)
    is_sound = (
        (beam.fault == 0) & (beam.width < 180) & jnp.isfinite(solved.scores.min(axis=1)) & model.is_in_range
    )[0]

    def public(value: Array) -> Array:
        return value[0].astype(dtype) * jnp.where(is_sound, 1, jnp.nan).astype(dtype)

    params, stderr = ({name: public(table[name]) for name in model.parameters} for table in found[:2])
    centre, turns = params["pointing"], jnp.round(params["pointing"] / 360) * ("pointing" not in model.fixed)
    params["pointing"] = centre - 360 * turns
    state = {
        "fixed": fixed,
        "centre": centre,
        "reference_db": beam.peak_db[0],
        "angles": targets.coordinates[0, 0, 0],
        "fields": targets.fields[0, 0],
        "weights": fit.memory.weights[0],
        "has_beam": targets.has_beam,
        "has_noise": targets.has_noise,
        "inflation": fit.inflation[0],
    }
    return Solution(
        params,
        stderr,
        found.converged[0] & is_sound,
        model.pattern(model.name, params | dict(settings.fixed)),
        public(fit.memory.scatter.flawed),
        public(beam.width),
        public(beam.centre - 360 * jnp.round(beam.centre / 360)),
        public(beam.peak_db),
        state,
        settings,
    )
