"""The outcome of a fit in two dimensions."""

import math
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

import jax
import numpy as np

import jaxpattern as jp
from fitting.data.inputs import level_unit
from fitting.data.sky import seen_from
from fitting.models.parameters import GAIN, check_value
from fitting.results.display import Displayed, Renderers
from fitting.results.fit import FORMAT_VERSION, FitResult, add_powers, finite_or_none
from fitting.results.parameters import fit_frame
from fitting.results.wording import FitWarning, codes
from jaxpattern.io.cut import Raster
from jaxpattern.quantities import magnitudes

if TYPE_CHECKING:
    import pandas
    from matplotlib.figure import Figure


@dataclass(frozen=True, repr=False)
class AntennaFit(Displayed):
    """An antenna from `fit_cuts` or `fit_raster`, and how far to trust it. Print it for a short report.

    Attributes:
        model: "circular" or "rectangular" for a raster, and "summed" or "weighted_sum" for two cuts.
        pattern: The antenna alone, as a function from azimuth and elevation in degrees to dBi. Its beam is
            on its boresight, but a csc² keeps its tilt.
        params: The parameters by name. Those of one plane begin with `azimuth_` or `elevation_`. Angles are
            in degrees, `gain` is in dBi, `peak_db` and `noise_floor_db` are in the data's dB, and other
            levels are in dB from the peak.
        stderr: Their standard errors, in the same units: 0 where fixed, and infinite where the data
            cannot tell.
        rms_db: The root mean square of the model minus the data in dB, over the points that were kept.
        converged: Whether the solver stopped at a minimum, with the main lobe inside its bounds.
        origin: The data's azimuth and elevation at which `pattern` has its boresight, in degrees.
        warnings: Sentences on what was assumed, ignored or matched badly.
        ranking: Every candidate model, best first, as in a `FitResult`. Two cuts are ranked apart.
        measured_sidelobe_db: The data's highest sidelobe, in dB from the fitted peak, or None.
        model_sidelobe_db: The fitted antenna's highest sidelobe, in dB from its peak, or None.
        correlations: `correlations[a][b]` is the correlation of two parameters' errors, from −1 to 1.
        at_bound: The names of the parameters that stopped at a limit of their range.
        fixed: The names of the parameters that were held.
        cuts: The fit of each cut, under "azimuth" and "elevation". It is empty for a raster.
        verdict: What can be trusted, and what to use in a study.
        measured: What the samples show with no model, under the names in `params`: both beamwidths and
            both pointings in degrees, and the peak in the data's dB.
        measured_stderr: The standard errors of those.
        measurement: The whole raster, with one-way levels. It is None for two cuts, which keep their own.
        ignored: Whether the fit left out each point of `measurement`.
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
    correlations: dict[str, dict[str, float]] = field(default_factory=dict)
    at_bound: list[str] = field(default_factory=list)
    fixed: list[str] = field(default_factory=list)
    cuts: dict[str, FitResult] = field(default_factory=dict)
    verdict: str = ""
    measured: dict[str, float] = field(default_factory=dict)
    measured_stderr: dict[str, float] = field(default_factory=dict)
    measurement: Raster | None = field(default=None, compare=False)
    ignored: np.ndarray | None = field(default=None, compare=False)

    @property
    def unit(self) -> str:
        """The unit of the data's levels: "dBi", or "dB" if their offset, or either cut's, is not known."""
        units = {fit.unit for fit in self.cuts.values()} or {level_unit(self.measurement)}
        return "dBi" if units == {"dBi"} else "dB"

    @property
    def warning_codes(self) -> list[str]:
        """The stable code of each warning."""
        return codes(self.warnings)

    def predict(self, azimuth: Any, elevation: Any) -> np.ndarray:
        """The fitted antenna as it lies on the data: with its pointing, its peak level and the noise floor.

        Args:
            azimuth: Azimuths in degrees, counted as the data's are.
            elevation: Elevations in degrees, which broadcast against the azimuths.

        Returns:
            The one-way level in each direction, in the data's dB.

        Example:
            >>> import fitting
            >>> import jaxpattern as jp
            >>> cut = jp.read_cut("examples/simulated_azimuth.csv")
            >>> antenna = fitting.fit_cuts(cut, (3 * cut.angles, cut.gain_db), model="rectangular")
            >>> round(float(antenna.predict(*antenna.origin)), 1)
            33.5
        """
        azimuth, elevation = magnitudes({"azimuth": azimuth, "elevation": elevation}, "deg", "deg")
        azimuth, elevation = np.asarray(azimuth, np.float64), np.asarray(elevation, np.float64)
        x, y, z = seen_from(*self.origin, azimuth, elevation, np, self.params.get("skew", 0))
        with jax.enable_x64():
            gain = self.pattern(np.degrees(np.arctan2(x, z)), np.degrees(np.arctan2(y, np.hypot(x, z))))
        level = np.asarray(gain) - self.params["gain"] + self.params["peak_db"]
        return add_powers(level, self.params["noise_floor_db"])

    def plot(self, title: str = "") -> "Figure":
        """Draw each of two cuts with its fit, or else maps of a raster, its model and their difference.

        Args:
            title: A line of plain text above the result's own headline.

        Returns:
            The matplotlib figure, which a notebook or `plt.show()` shows, and `savefig` writes to a file.

        Example:
            >>> import fitting
            >>> import jaxpattern as jp
            >>> cut = jp.read_cut("examples/simulated_azimuth.csv")
            >>> antenna = fitting.fit_cuts(cut, (3 * cut.angles, cut.gain_db), model="rectangular")
            >>> antenna.plot().axes[-1].get_xlabel()
            'Elevation (degrees)'
        """
        return Renderers.figure(self, title)

    def to_frame(self, table: str = "parameters") -> "pandas.DataFrame":
        """The parameters or the ranking as a pandas DataFrame, which needs the extra `pandas`.

        Args:
            table: "parameters" or "ranking".

        Returns:
            For "parameters", a row under each name with its `value`, `stderr`, `unit`, `fixed`, `at_bound`
            and `meaning`. For "ranking", a row for each candidate model, best first.
            Two cuts add the column `plane`.

        Example:
            >>> import fitting
            >>> import jaxpattern as jp
            >>> cut = jp.read_cut("examples/simulated_azimuth.csv")
            >>> antenna = fitting.fit_cuts(cut, (3 * cut.angles, cut.gain_db), model="rectangular")
            >>> antenna.to_frame().loc["elevation_beamwidth", "unit"]
            'deg'
        """
        return fit_frame(self, table)

    def to_dict(self) -> dict[str, Any]:
        """The result as a dictionary for `json.dumps`, with None for each number that is not finite.

        The data are left out. `jaxpattern.from_dict` rebuilds its "pattern", which is None for
        a model of your own.
        """
        cuts = {plane: result.to_dict() for plane, result in self.cuts.items()}
        is_saved = all(cut["pattern"] is not None for cut in cuts.values())
        pattern = jp.to_dict(self.pattern) if is_saved else None
        return finite_or_none(
            {
                "format_version": FORMAT_VERSION,
                **{
                    name: value
                    for name, value in vars(self).items()
                    if name not in ("measurement", "ignored")
                },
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
    """The peak gain, its error and any warning: the caller's, or one `measured` in dBi, or else a guess."""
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
