"""The fit as a pure function, for jit, vmap and grad."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from functools import partial
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array, lax

from fitting.data.cleaning import LARGEST_ANGLE, LARGEST_LEVEL
from fitting.data.cuts import Cuts
from fitting.data.inputs import MIN_ANGLES, as_vector, from_cut, point_weights
from fitting.data.preparation import compacted, in_order, normalised, trusted, unwrapped
from fitting.models.catalogue import STANDARD_MODELS, models_for
from fitting.models.declaration import Attempt, Model, Values
from fitting.models.request import Request
from fitting.results.errors import estimate
from fitting.solver.implicit import Point, settled, with_derivatives
from fitting.solver.likelihood import Curves, Likelihood, Targets, weighted_products
from fitting.solver.problem import Limits
from fitting.solver.search import Solved, assess, directly, in_precision, pick
from jaxpattern.io.cut import NO_FIELD_DB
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
@dataclass(frozen=True)
class Solution:
    """What :func:`solve` finds. It is a pytree, so it passes through jit and vmap.

    Attributes:
        params: The model's parameters, as in a FitResult. They are NaN if the data hold no main lobe.
        stderr: Their standard errors.
        converged: Whether the solver stopped at a minimum, with the main lobe inside its bounds.
        pattern: The model alone, with 0 dB at 0°. A csc² keeps its tilt.
        scatter_share: How much of the misfit near the beam is not noise, from 0 to 1. Above 0.1, only the
            beamwidth, pointing and peak describe the antenna.
        measured_beamwidth, measured_pointing, measured_peak_db: What the samples show, with no model.
    """

    params: dict[str, Array]
    stderr: dict[str, Array]
    converged: Array
    pattern: Any
    scatter_share: Array
    measured_beamwidth: Array
    measured_pointing: Array
    measured_peak_db: Array
    _state: dict[str, Any] = field(repr=False)
    _settings: _Settings = field(repr=False, metadata={"static": True})

    def log_likelihood(self, params: Mapping[str, Any]) -> Array:
        """The log-likelihood of other parameters, above that of the fitted ones, under the fitted scatter.

        ``params`` need hold only those that change. Those that follow from the others are not read: an
        aperture's sll follows from its pedestal, or the other way round under ``parameterization="sll"``,
        and k follows from the beamwidth unless one of the two was fixed. It is −inf outside their ranges.
        """
        state = self._state
        model = self._settings.declare(state["fixed"], state["weights"].dtype)
        if unknown := params.keys() - self.params.keys():
            raise ValueError(f"unknown parameter {min(unknown)!r}: choose from {', '.join(self.params)}")

        def cost(chosen: Mapping[str, Any]) -> Array:
            chosen = {name: jnp.asarray(value, state["weights"].dtype) for name, value in chosen.items()}
            shift = self.params["pointing"] - state["centre"]
            pattern = model.pattern(model.name, model.completed(chosen | dict(self._settings.fixed)))
            origin = 0 if model.name == "cosecant" else chosen["pointing"] - 360 * jnp.round(shift / 360)
            level = pattern(state["angles"] - origin) + chosen["peak_db"] - state["reference_db"]
            noise_db = chosen.get("noise_floor_db", -jnp.inf) - state["reference_db"]
            beam, noise = (jnp.exp(2 * NEPERS_PER_DB * db) for db in (level, noise_db))
            fields = jnp.sqrt(state["has_beam"] * beam + state["has_noise"] * noise + 1e-24)
            return (state["weights"] * (fields - state["fields"]) ** 2).sum()

        excess = cost(self.params | dict(params)) - cost(self.params)
        return jnp.where(jnp.isnan(excess), -jnp.inf, -excess / (2 * state["inflation"]))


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
    """The fit of one cut as a pure JAX function, with derivatives in the levels, angles and fixed values.

    It is the engine of :func:`fit`, but it gives no warnings, and of the points it leaves out only NaN,
    sentinels and those of no weight. Its precision is that of ``gain_db``. For many cuts, use ``jax.vmap``.

    Args:
        angles: A cut from :func:`jaxpattern.read_cut`, or angles in degrees, in any order.
        gain_db: One-way levels in dB, with any offset. Leave it out with a cut.
        model: "rectangular", "circular" or "cosecant".
        platform: "ground" or "airborne", for a csc². The default is "ground".
        fixed, free, parameterization, aperture_wavelengths, weights, sigma: As for :func:`fit`.

    >>> import jaxpattern as jp
    >>> angles = jnp.linspace(-8, 8, 161)
    >>> gain_db = jp.circular(1.5, n=2, pedestal=0.3)(angles)
    >>> solution = solve(angles, gain_db, model="circular", fixed={"n": 2})  # doctest: +SKIP
    >>> round(float(solution.params["pedestal"]), 2)  # doctest: +SKIP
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
    """What a :class:`Cuts` of one row holds."""
    axis = settings.declare(fixed, gain_db.dtype).axis
    is_level = (gain_db > NO_FIELD_DB) & (gain_db <= LARGEST_LEVEL)
    is_kept = is_level & (jnp.abs(angles) <= LARGEST_ANGLE) & (weights > 0)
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
    """The parameters and their errors. Their derivatives come from the equations that hold at ``point``."""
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
