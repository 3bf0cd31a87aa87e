"""The outcome of a fit."""

import math
from dataclasses import dataclass
from typing import Any

import jax
import numpy as np

import jaxpattern as jp

FORMAT_VERSION = 1


@dataclass(frozen=True)
class FitResult:
    """A fitted model and how far to trust it, in plain Python numbers.

    Attributes:
        model: The family, "rectangular" or "circular".
        pattern: The model alone, with 0 dB at 0°.
        params: beamwidth, pointing and k in degrees; peak_db and noise_floor_db in the data's dB;
            sll in dB from the peak; pedestal; n.
        stderr: Their standard errors: 0 where fixed, and infinite where the data cannot tell.
        rms_db: The rms of ``predict`` minus the data, over the points that were kept.
        converged: Whether the solver stopped at a minimum, with the main lobe inside its bounds.
        warnings: What was assumed, ignored or matched badly.
        ranking: Every candidate, best first. ``score`` is its BIC above the best one's.
        measured_sidelobe_db: The data's highest sidelobe from the fitted peak; None if they hold none.
        model_sidelobe_db: The fitted curve's highest sidelobe.
    """

    model: str
    pattern: Any
    params: dict[str, float]
    stderr: dict[str, float]
    rms_db: float
    converged: bool
    warnings: list[str]
    ranking: list[dict[str, Any]]
    measured_sidelobe_db: float | None
    model_sidelobe_db: float

    def predict(self, angles: Any) -> np.ndarray:
        """The level in the data's dB at ``angles`` degrees, with pointing, peak level and noise floor."""
        with jax.enable_x64():
            level = np.asarray(self.pattern(np.asarray(angles, np.float64) - self.params["pointing"]))
        return add_powers(level + self.params["peak_db"], self.params["noise_floor_db"])

    def to_dict(self) -> dict[str, Any]:
        """The result as strict JSON values, with None for every number that is not finite."""
        document = {"format_version": FORMAT_VERSION, **vars(self), "pattern": jp.to_dict(self.pattern)}
        return _finite_or_none(document)


def add_powers(first_db: Any, second_db: Any) -> np.ndarray:
    """The sum of two powers, in dB."""
    per_db = math.log(10) / 10
    with np.errstate(invalid="ignore"):
        return np.logaddexp(first_db * per_db, second_db * per_db) / per_db


def _finite_or_none(value: Any) -> Any:
    if isinstance(value, dict):
        return {key: _finite_or_none(item) for key, item in value.items()}
    if isinstance(value, list):
        return [_finite_or_none(item) for item in value]
    return None if isinstance(value, float) and not math.isfinite(value) else value
