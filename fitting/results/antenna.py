"""The outcome of a fit in two dimensions."""

import math
from dataclasses import dataclass, field
from typing import Any

import jax
import numpy as np

import jaxpattern as jp
from fitting.data.sky import seen_from
from fitting.models.parameters import Parameter, check_value
from fitting.results.display import Displayed
from fitting.results.fit import FORMAT_VERSION, FitResult, add_powers, finite_or_none
from fitting.results.wording import FitWarning, codes
from jaxpattern.quantities import magnitudes

GAIN = Parameter("dBi", "peak gain of the antenna")


@dataclass(frozen=True)
class AntennaFit(Displayed):
    """A fitted antenna and how far to trust it. The attributes not named here are as in a FitResult.

    Attributes:
        model: "circular" or "rectangular" for a raster, and "summed" or "weighted_sum" for two cuts.
        pattern: The antenna alone, in dBi, with its beam on its boresight. A csc² keeps its tilt.
        params: Those of one plane begin with azimuth_ or elevation_. ``gain`` is the pattern's, in dBi.
        origin: The data's azimuth and elevation at which ``pattern`` has its boresight.
        cuts: The fit of each plane's cut; empty for a raster.
        measured: What the samples show with no model: both beamwidths and pointings, and the peak, under
            their names in ``params``. ``measured_stderr`` has their errors.
    """

    model: str
    pattern: Any
    params: dict[str, float]
    stderr: dict[str, float]
    rms_db: float
    converged: bool
    origin: tuple[float, float]
    warnings: list[str] = field(default_factory=list)
    ranking: list[dict[str, Any]] = field(default_factory=list)
    measured_sidelobe_db: float | None = None
    model_sidelobe_db: float | None = None
    correlations: dict[str, dict[str, float]] = field(default_factory=dict, repr=False)
    at_bound: list[str] = field(default_factory=list)
    fixed: list[str] = field(default_factory=list)
    cuts: dict[str, FitResult] = field(default_factory=dict, repr=False)
    verdict: str = ""
    measured: dict[str, float] = field(default_factory=dict)
    measured_stderr: dict[str, float] = field(default_factory=dict, repr=False)

    @property
    def warning_codes(self) -> list[str]:
        """The stable code of each warning."""
        return codes(self.warnings)

    def predict(self, azimuth: Any, elevation: Any) -> np.ndarray:
        """The one-way level in the data's dB and frame, with pointing, peak level and noise floor."""
        azimuth, elevation = magnitudes({"azimuth": azimuth, "elevation": elevation}, "deg", "deg")
        azimuth, elevation = np.asarray(azimuth, np.float64), np.asarray(elevation, np.float64)
        x, y, z = seen_from(*self.origin, azimuth, elevation, np, self.params.get("skew", 0))
        with jax.enable_x64():
            gain = self.pattern(np.degrees(np.arctan2(x, z)), np.degrees(np.arctan2(y, np.hypot(x, z))))
        level = np.asarray(gain) - self.params["gain"] + self.params["peak_db"]
        return add_powers(level, self.params["noise_floor_db"])

    def to_dict(self) -> dict[str, Any]:
        """The result as strict JSON values. ``pattern`` is None if it holds a model of your own."""
        cuts = {plane: result.to_dict() for plane, result in self.cuts.items()}
        is_saved = all(cut["pattern"] is not None for cut in cuts.values())
        pattern = jp.to_dict(self.pattern) if is_saved else None
        return finite_or_none(
            {
                "format_version": FORMAT_VERSION,
                **vars(self),
                "pattern": pattern,
                "cuts": cuts,
                "warning_codes": self.warning_codes,
            }
        )


def check_gain(gain: Any) -> float | None:
    """The caller's peak gain in dBi, if there is one."""
    return None if gain is None else check_value("gain", gain, GAIN)


def settle_gain(
    given: float | None, measured: tuple[float, float] | None, params: dict[str, float]
) -> tuple[float, float, list[str]]:
    """The peak gain, its error and any warning: the caller's, or one ``measured`` in dBi, or else a guess."""
    if given is not None:
        return given, 0.0, []
    if measured is not None:
        return *measured, []
    guess = float(jp.gain_from_beamwidth(params["azimuth_beamwidth"], params["elevation_beamwidth"]))
    warning = (
        f"The levels are not known to be dBi, so the gain of {guess:.1f} dBi is only a rule of thumb "
        f"from the beamwidths. Give gain= to set it; the data peak at {params['peak_db']:.1f} dB."
    )
    return guess, math.inf, [FitWarning(warning, "gain-guessed")]
