"""The outcome of a fit, for every kind of model."""

import math
from collections.abc import Callable
from dataclasses import dataclass, field
from statistics import NormalDist
from typing import TYPE_CHECKING, Any

import jax
import numpy as np

import jaxpattern as jp
from fitting.data.inputs import as_angles, level_unit
from fitting.data.preparation import Samples
from fitting.data.sky import on_sky
from fitting.models.catalogue import DECLARATIONS
from fitting.results.display import Displayed, Renderers
from fitting.results.parameters import fit_frame
from fitting.results.wording import codes
from jaxpattern.io.cut import Cut
from jaxpattern.patterns.sampling import sample

if TYPE_CHECKING:
    import pandas
    from matplotlib.figure import Figure

FORMAT_VERSION = 1
_NOT_SAVED = ("data", "ensemble", "bootstrap", "measurement")


@dataclass(frozen=True, repr=False)
class FitResult(Displayed):
    """A model from `fit`, and how far to trust it. Print it for a short report, and read the verdict first.

    Attributes:
        model: The model's name, such as "rectangular", "circular" or "cosecant".
        pattern: The model alone, as a function from degrees to dB with 0 dB at 0°. A csc² keeps its tilt.
        params: The parameters by name. Angles and `k` are in degrees, `peak_db` and `noise_floor_db` are in
            the data's dB, and other levels are in dB from the peak.
        stderr: Their standard errors, in the same units: 0 where fixed, and infinite where the data
            cannot tell.
        rms_db: The root mean square of `predict` minus the data in dB, over the points that were kept.
        converged: Whether the solver stopped at a minimum, with the main lobe inside its bounds.
        warnings: Sentences on what was assumed, ignored or matched badly, the gravest first.
        ranking: Every candidate model, best first. A candidate's `score` is its information criterion above
            the best one's: at 6 it is 20 times less probable.
        measured_sidelobe_db: The data's highest sidelobe within 90° of the peak, in dB from the fitted peak.
            It is None if they hold none.
        model_sidelobe_db: The fitted curve's highest sidelobe, in dB from its peak, or None.
        measured_back_lobe_db: The data's highest level beyond 90°, in dB from the fitted peak. It is None if
            they end sooner.
        correlations: `correlations[a][b]` is the correlation of two parameters' errors, from −1 to 1.
            Parameters whose errors are 0 or infinite are left out.
        at_bound: The names of the parameters that stopped at a limit of their range.
        fixed: The names of the parameters that were held.
        details: What else describes this kind of model, such as a csc²'s platform.
        data: The points that were kept, as `data.angles` in degrees, `data.gain_db` in dB and `data.weights`.
        bootstrap: Each parameter's value in every bootstrap replicate, if any were asked for.
        ensemble: A function from degrees to the dB of many plausible curves, a row each, which `band` uses.
        verdict: What can be trusted, and what to use in a study, in two or three sentences.
        measured_beamwidth: The half-power width in degrees that the samples show, with no model, above any
            steady noise.
        measured_pointing: The middle of that width, in degrees.
        measured_peak_db: The peak that the samples show without that noise, in the data's dB.
        measured_stderr: The standard errors of those three, under "beamwidth", "pointing" and "peak_db".
        measurement: The whole cut, with the points that the fit left out. A row of a batch has none.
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
    correlations: dict[str, dict[str, float]] = field(default_factory=dict)
    at_bound: list[str] = field(default_factory=list)
    fixed: list[str] = field(default_factory=list)
    details: dict[str, Any] = field(default_factory=dict)
    data: Samples | None = field(default=None, compare=False)
    bootstrap: dict[str, np.ndarray] | None = field(default=None, compare=False)
    ensemble: Callable[[np.ndarray], np.ndarray] | None = field(default=None, compare=False)
    verdict: str = ""
    measured_beamwidth: float | None = None
    measured_pointing: float | None = None
    measured_peak_db: float | None = None
    measured_stderr: dict[str, float] = field(default_factory=dict)
    measurement: Cut | None = field(default=None, compare=False)

    @property
    def unit(self) -> str:
        """The unit of the data's levels: "dBi", or "dB" if their offset is not known."""
        return level_unit(self.measurement)

    @property
    def warning_codes(self) -> list[str]:
        """The stable code of each warning."""
        return codes(self.warnings)

    def pattern_angles(self, angles: Any) -> np.ndarray:
        """Turn angles of the data into angles of `pattern`, which count from the beam.

        Args:
            angles: Angles in degrees, counted as the data's are, in an array of any shape.

        Returns:
            The degrees from `origin`. For a cut at an elevation, they are true angles on the sky.

        Example:
            >>> import fitting
            >>> import jaxpattern as jp
            >>> cut = jp.read_cut("examples/simulated_azimuth.csv")
            >>> result = fitting.fit(cut, model="rectangular")
            >>> result.pattern_angles([0.2, 5.2]).round(1).tolist()
            [0.0, 5.0]
        """
        return on_sky(as_angles(angles) - self.origin, self.details.get("elevation_deg", 0))

    @property
    def origin(self) -> float:
        """The data's angle at which `pattern` has its 0°, in degrees."""
        is_shaped = self.model in DECLARATIONS and DECLARATIONS[self.model].is_shaped
        return 0.0 if is_shaped else self.params.get("pointing", 0.0)

    def predict(self, angles: Any) -> np.ndarray:
        """The fitted curve as it lies on the data: with its pointing, its peak level and the noise floor.

        Args:
            angles: Angles in degrees, counted as the data's are, in an array of any shape.

        Returns:
            The level at each angle, in the data's dB.

        Example:
            >>> import fitting
            >>> import jaxpattern as jp
            >>> cut = jp.read_cut("examples/simulated_azimuth.csv")
            >>> result = fitting.fit(cut, model="rectangular")
            >>> result.predict([0.2, 0.87]).round(1).tolist()
            [33.5, 30.5]
        """
        with jax.enable_x64():
            level = sample(self.pattern, self.pattern_angles(angles))
        return add_powers(level + self.params.get("peak_db", 0), self.params.get("noise_floor_db", -math.inf))

    def band(self, angles: Any, level: float = 0.95) -> tuple[np.ndarray, np.ndarray]:
        """The confidence band of `predict`, at each angle by itself.

        It says how well the model's curve is known, and not how far the antenna strays from that curve.

        Args:
            angles: Angles in degrees, counted as the data's are, in an array of any shape.
            level: The probability that the band holds the curve, between 0 and 1.

        Returns:
            The lower and the upper limit at each angle, in the data's dB.

        Raises:
            ValueError: If the result is a mask or a row of a batch, which have no band.

        Example:
            >>> import fitting
            >>> import jaxpattern as jp
            >>> cut = jp.read_cut("examples/simulated_azimuth.csv")
            >>> result = fitting.fit(cut, model="rectangular")
            >>> low, high = result.band([0.2, 2.2])
            >>> (high - low < 1).tolist()  # The peak is known to within a dB, and the first sidelobe is not.
            [True, False]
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
        """Each parameter's confidence interval, from its standard error.

        Args:
            level: The probability that an interval holds the true value, between 0 and 1.

        Returns:
            The lower and the upper limit by the parameter's name, in its own unit.

        Example:
            >>> import fitting
            >>> import jaxpattern as jp
            >>> cut = jp.read_cut("examples/simulated_azimuth.csv")
            >>> result = fitting.fit(cut, model="rectangular")
            >>> [round(limit, 1) for limit in result.intervals(0.95)["beamwidth"]]
            [1.3, 1.4]
        """
        reach = NormalDist().inv_cdf(_tails(level)[1])
        return {
            name: (-math.inf, math.inf)
            if math.isinf(error)
            else (self.params[name] - reach * error, self.params[name] + reach * error)
            for name, error in self.stderr.items()
        }

    def plot(self, title: str = "") -> "Figure":
        """Draw the data with the fitted curve or mask, and their difference below. A wide cut gets a zoom.

        Args:
            title: A line of plain text above the result's own headline.

        Returns:
            The matplotlib figure, which a notebook or `plt.show()` shows, and `savefig` writes to a file.

        Example:
            >>> import fitting
            >>> import jaxpattern as jp
            >>> cut = jp.read_cut("examples/simulated_azimuth.csv")
            >>> result = fitting.fit(cut, model="rectangular")
            >>> result.plot().axes[0].get_ylabel()
            'Gain (dBi)'
        """
        return Renderers.figure(self, title)

    def to_frame(self, table: str = "parameters") -> "pandas.DataFrame":
        """The parameters or the ranking as a pandas DataFrame, which needs the extra `pandas`.

        Args:
            table: "parameters" or "ranking".

        Returns:
            For "parameters", a row under each name with its `value`, `stderr`, `unit`, `fixed`, `at_bound`
            and `meaning`. For "ranking", a row for each candidate model, best first.
            A mask has no `stderr` and no ranking.

        Example:
            >>> import fitting
            >>> import jaxpattern as jp
            >>> cut = jp.read_cut("examples/simulated_azimuth.csv")
            >>> result = fitting.fit(cut, model="rectangular")
            >>> result.to_frame().loc["peak_db", "unit"]
            'dBi'
            >>> sorted(result.to_frame("ranking")["n"].tolist())
            [0, 1, 2, 3, 4]
        """
        return fit_frame(self, table)

    def to_dict(self) -> dict[str, Any]:
        """The result as a dictionary for `json.dumps`, with None for each number that is not finite.

        The data are left out. `jaxpattern.from_dict` rebuilds its "pattern", which is None for
        a model of your own.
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
