"""The outcome of a fit, for every kind of model."""

import math
from collections.abc import Callable
from dataclasses import dataclass, field
from statistics import NormalDist
from typing import Any

import jax
import numpy as np

import jaxpattern as jp
from fitting.data.inputs import as_angles
from fitting.data.preparation import Samples
from fitting.data.sky import on_sky
from fitting.results.display import Displayed
from fitting.results.wording import codes
from jaxpattern.patterns.sampling import sample

FORMAT_VERSION = 1
_NOT_SAVED = ("data", "ensemble", "bootstrap")


@dataclass(frozen=True)
class FitResult(Displayed):
    """A fitted model and how far to trust it, in plain Python numbers.

    Attributes:
        model: The model's name, such as "rectangular", "circular" or "cosecant".
        pattern: The model alone, with 0 dB at 0°. A csc² keeps its tilt.
        params: The model's parameters. Angles and k are in degrees, peak_db and noise_floor_db in the
            data's dB, and other levels in dB from the peak.
        stderr: Their standard errors: 0 where fixed, and infinite where the data cannot tell.
        rms_db: The rms of ``predict`` minus the data, over the points that were kept.
        converged: Whether the solver stopped at a minimum, with the main lobe inside its bounds.
        warnings: What was assumed, ignored or matched badly, the gravest first. Each has a ``code``.
        ranking: Every candidate, best first. ``score`` is its information criterion above the best one's.
        measured_sidelobe_db: The data's highest sidelobe within 90° of the peak, in dB from the fitted peak;
            None if they hold none.
        model_sidelobe_db: The fitted curve's highest sidelobe; None if it has none.
        measured_back_lobe_db: The data's highest level beyond 90°, likewise; None if they end sooner.
        correlations: ``correlations[a][b]``, for the parameters whose errors are finite and not 0.
        at_bound: The parameters that stopped at a limit of their range.
        fixed: The parameters that the caller held.
        details: What else describes this kind of model, such as a csc²'s platform.
        data: The points that were kept, unwrapped about the peak.
        bootstrap: Each parameter's value in every bootstrap replicate, if any were asked for.
        ensemble: From angles to the levels of many plausible curves, a row each, for :meth:`band`.
        verdict: What can be trusted, and what to use in a study.
        measured_beamwidth: The half-power width that the samples show, with no model, above any steady noise.
        measured_pointing: The middle of that width.
        measured_peak_db: The peak that the samples show, without that noise.
        measured_stderr: The standard errors of those three, under beamwidth, pointing and peak_db.
    """

    model: str
    pattern: Any
    params: dict[str, float]
    stderr: dict[str, float]
    rms_db: float
    converged: bool
    warnings: list[str] = field(default_factory=list)
    ranking: list[dict[str, Any]] = field(default_factory=list)
    measured_sidelobe_db: float | None = None
    model_sidelobe_db: float | None = None
    measured_back_lobe_db: float | None = None
    correlations: dict[str, dict[str, float]] = field(default_factory=dict, repr=False)
    at_bound: list[str] = field(default_factory=list)
    fixed: list[str] = field(default_factory=list)
    details: dict[str, Any] = field(default_factory=dict)
    data: Samples | None = field(default=None, repr=False, compare=False)
    bootstrap: dict[str, np.ndarray] | None = field(default=None, repr=False, compare=False)
    ensemble: Callable[[np.ndarray], np.ndarray] | None = field(default=None, repr=False, compare=False)
    verdict: str = ""
    measured_beamwidth: float | None = None
    measured_pointing: float | None = None
    measured_peak_db: float | None = None
    measured_stderr: dict[str, float] = field(default_factory=dict, repr=False)

    @property
    def warning_codes(self) -> list[str]:
        """The stable code of each warning."""
        return codes(self.warnings)

    def pattern_angles(self, angles: Any) -> np.ndarray:
        """The angles of ``pattern`` for the data's. Those of a cut at an elevation shrink by its cosine."""
        return on_sky(as_angles(angles) - self.origin, self.details.get("elevation_deg", 0))

    @property
    def origin(self) -> float:
        """The data's angle at which ``pattern`` has its 0°."""
        return 0.0 if self.model == "cosecant" else self.params.get("pointing", 0.0)

    def predict(self, angles: Any) -> np.ndarray:
        """The level in the data's dB at ``angles`` degrees, with pointing, peak level and noise floor."""
        with jax.enable_x64():
            level = sample(self.pattern, self.pattern_angles(angles))
        return add_powers(level + self.params.get("peak_db", 0), self.params.get("noise_floor_db", -math.inf))

    def band(self, angles: Any, level: float = 0.95) -> tuple[np.ndarray, np.ndarray]:
        """The lower and upper confidence limits of :meth:`predict`, at each angle by itself.

        They say how well the model's curve is known, not how far the antenna strays from that curve.
        """
        tails = _tails(level)
        if self.ensemble is None:
            raise ValueError(
                f"this {self.model} result holds no uncertainty for its curve, so it has no band"
            )
        angles = as_angles(angles)
        low, high = np.quantile(self.ensemble(angles.ravel()), tails, axis=0).reshape(2, *angles.shape)
        best = self.predict(angles)
        return np.minimum(low, best), np.maximum(high, best)

    def intervals(self, level: float = 0.95) -> dict[str, tuple[float, float]]:
        """Each parameter's confidence interval, from its standard error."""
        reach = NormalDist().inv_cdf(_tails(level)[1])
        return {
            name: (-math.inf, math.inf)
            if math.isinf(error)
            else (self.params[name] - reach * error, self.params[name] + reach * error)
            for name, error in self.stderr.items()
        }

    def to_dict(self) -> dict[str, Any]:
        """The result as strict JSON values, with None for every number that is not finite.

        ``pattern`` is None for a model of your own, which :func:`jaxpattern.from_dict` could not rebuild.
        """
        document = {name: value for name, value in vars(self).items() if name not in _NOT_SAVED}
        try:
            document["pattern"] = jp.to_dict(self.pattern)
        except (TypeError, ValueError):
            document["pattern"] = None
        return finite_or_none(
            {"format_version": FORMAT_VERSION, **document, "warning_codes": self.warning_codes}
        )


def add_powers(first_db: Any, second_db: Any) -> np.ndarray:
    """The sum of two powers, in dB."""
    per_db = math.log(10) / 10
    with np.errstate(invalid="ignore"):
        return np.logaddexp(first_db * per_db, second_db * per_db) / per_db


def _tails(level: float) -> tuple[float, float]:
    if not 0 < level < 1:
        raise ValueError(f"level={level!r} is out of range: it is a probability, such as 0.95")
    return (1 - level) / 2, (1 + level) / 2


def finite_or_none(value: Any) -> Any:
    """Nested values as strict JSON, with None for every number that is not finite."""
    if isinstance(value, np.ndarray | np.generic):
        value = value.tolist()
    if isinstance(value, dict):
        return {key: finite_or_none(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [finite_or_none(item) for item in value]
    return None if isinstance(value, float) and not math.isfinite(value) else value
