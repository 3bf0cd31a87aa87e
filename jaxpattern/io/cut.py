"""Samples of a pattern, in the project's conventions."""

from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from jaxpattern.frames import to_frame
from jaxpattern.io.notes import Note
from jaxpattern.plot import cartesian, raster
from jaxpattern.reprs import fields_repr

if TYPE_CHECKING:
    import pandas

Floats = NDArray[np.float64]
Mask = NDArray[np.bool_]

PLANES = ("azimuth", "elevation")
DBD_TO_DBI = 2.15
MIN_POINTS = 3
MAX_DB = 500
NO_FIELD_DB = -300.0
"""The level that stands for no gain at all, since a linear zero has none in dB."""


@dataclass(frozen=True, eq=False)
class Cut:
    """A cut from `read_cut`: the levels that were measured or simulated along one angle.

    Attributes:
        angles: In degrees within ±180, ascending. Elevation grows upward. Repeated angles are kept.
        gain_db: One-way dB at each angle: dBi where the file allows, and else with the file's own offset.
        notes: Every dropped row and every assumption made in reading, each a `Note`.
        plane: "azimuth" or "elevation", if that is known.
        unit: "dBi", or "dB" for relative levels and those with another offset (dBm, SNR).
        frequency_mhz: The frequency in MHz, if the file states it.
        lines: The line of each sample, for a table with one angle; else None. In an array file, the
            sample's number from 1.
        elevation_deg: The elevation in degrees at which an azimuth cut was measured, if the file gives it.
            A degree of azimuth there spans only the cosine of that elevation on the sky.
    """

    angles: Floats
    gain_db: Floats
    notes: tuple[Note, ...] = ()
    plane: str | None = None
    unit: str = "dB"
    frequency_mhz: float | None = None
    lines: NDArray[np.int64] | None = None
    elevation_deg: float | None = None

    def __repr__(self) -> str:
        return _samples_repr(self)

    def plot(self, ax: Any = None, **options: Any) -> Any:
        """Draw the levels against the angles.

        Args:
            ax: The matplotlib axes to draw on. By default, those of a new figure.
            **options: Those of `jaxpattern.plot.cartesian`, such as `span`, `depth` and `label`.

        Returns:
            The axes. Pass them to another call to add a curve.

        Example:
            >>> import jaxpattern as jp
            >>> jp.read_cut("examples/simulated_azimuth.csv").plot(span=(-5, 5)).get_xlabel()
            'Azimuth (degrees)'
        """
        return cartesian(self, ax, **options)

    def to_frame(self) -> "pandas.DataFrame":
        """The samples as a pandas DataFrame, which needs the extra `pandas`.

        Returns:
            A row for each sample. The angle's column is `azimuth_deg`, `elevation_deg` or, if the plane is
            not known, `angle_deg`. The level's is `gain_dbi` or `gain_db`, by the unit. `line` follows if the
            samples have lines in a file.
        """
        return _samples_frame(self, {f"{self.plane or 'angle'}_deg": self.angles})


@dataclass(frozen=True, eq=False)
class Raster:
    """A raster from `read_raster`: levels over azimuth and elevation, in any order and on any grid or none.

    Attributes:
        azimuth: In degrees within ±180, clockwise.
        elevation: In degrees within ±90, upward.
        gain_db: One-way dB at each sample: dBi where the file allows, and else with the file's own offset.
        notes: Every dropped row and every assumption made in reading, each a `Note`.
        unit: "dBi", or "dB" for relative levels and those with another offset (dBm, SNR).
        frequency_mhz: The frequency in MHz, if the file states it.
        lines: The line of each sample, for a table, or its number in an array file; else None.
    """

    azimuth: Floats
    elevation: Floats
    gain_db: Floats
    notes: tuple[Note, ...] = ()
    unit: str = "dB"
    frequency_mhz: float | None = None
    lines: NDArray[np.int64] | None = None

    def __repr__(self) -> str:
        return _samples_repr(self)

    def plot(self, ax: Any = None, ignored: Any = None, **options: Any) -> Any:
        """Draw the levels in colour: as an image if the samples lie on a grid, and otherwise as points.

        Args:
            ax: The matplotlib axes to draw on. By default, those of a new figure.
            ignored: The samples to mark with a cross: true or false for each sample, or their indices.
            **options: Those of `jaxpattern.plot.raster`, such as `depth` and `cmap`.

        Returns:
            The axes.

        Example:
            >>> azimuth, elevation = np.mgrid[-3:4, -2:3].reshape(2, -1)
            >>> Raster(azimuth, elevation, -3.0 * (azimuth**2 + elevation**2)).plot().get_ylabel()
            'Elevation (degrees)'
        """
        return raster(self, ax, ignored, **options)

    def to_frame(self) -> "pandas.DataFrame":
        """The samples as a pandas DataFrame, which needs the extra `pandas`.

        Returns:
            A row for each sample, with `azimuth_deg`, `elevation_deg`, and `gain_dbi` or `gain_db` by the
            unit. `line` follows if the samples have lines in a file.
        """
        return _samples_frame(self, {"azimuth_deg": self.azimuth, "elevation_deg": self.elevation})


class _NoteCount(tuple[Note, ...]):
    def __repr__(self) -> str:
        warnings = sum(getattr(note, "is_warning", False) for note in self)
        doubts = f", {warnings} WARNING{'S' * (warnings > 1)}" if warnings else ""
        return f"<{len(self)} note{'s' * (len(self) > 1)}{doubts}>"


def _samples_repr(samples: Cut | Raster) -> str:
    fields = {name: value for name, value in vars(samples).items() if name not in ("notes", "lines")}
    return fields_repr(samples, fields | {"notes": _NoteCount(samples.notes) or None})


def _samples_frame(samples: Cut | Raster, angles: dict[str, Floats]) -> "pandas.DataFrame":
    lines = {} if samples.lines is None else {"line": samples.lines}
    return to_frame({**angles, f"gain_{samples.unit.lower()}": samples.gain_db, **lines})


def wrap(degrees: Floats) -> Floats:
    """Bring angles within ±180°, leaving those already there untouched to the last bit."""
    # Rounding makes 359.9° the same number as a −0.1° in the file, and adding zero clears a minus sign.
    return np.where(np.abs(degrees) <= 180, degrees, np.round((degrees + 180) % 360 - 180, 10)) + 0.0


def sorted_cut(angles: Floats, gain_db: Floats, plane: str | None = None, unit: str = "dB") -> Cut:
    """A cut from samples in any order, with the first of each repeated angle."""
    angles, rows = np.unique(wrap(angles), return_index=True)
    return Cut(angles, gain_db[rows], plane=plane, unit=unit)
