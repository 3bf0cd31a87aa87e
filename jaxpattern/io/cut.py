"""Samples of a pattern, in the project's conventions."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from jaxpattern.io.notes import Note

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
    """A pattern cut as read from a file.

    Attributes:
        angles: Degrees within ±180, ascending. Elevation grows upward. A table's repeated angles are kept.
        gain_db: One-way dB at each angle: dBi where the file allows, and else with the file's own offset.
        notes: Every dropped row and every assumption made in reading, each a `Note`.
        plane: "azimuth" or "elevation", if that is known.
        unit: "dBi", or "dB" for relative levels and those with another offset (dBm, SNR).
        frequency_mhz: The frequency, if the file states it.
        lines: The line of each sample, for a table with one angle; else None. In an array file, the
            sample's number from 1.
        elevation_deg: The elevation at which an azimuth cut was measured, if a table or array file gives it.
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


@dataclass(frozen=True, eq=False)
class Raster:
    """Samples over two angles, in any order and on any grid or none.

    Attributes:
        azimuth: Degrees within ±180, clockwise.
        elevation: Degrees within ±90, upward.
        gain_db, notes, unit, frequency_mhz: As in a `Cut`.
        lines: The line of each sample, for a table, or its number in an array file; else None.
    """

    azimuth: Floats
    elevation: Floats
    gain_db: Floats
    notes: tuple[Note, ...] = ()
    unit: str = "dB"
    frequency_mhz: float | None = None
    lines: NDArray[np.int64] | None = None


def wrap(degrees: Floats) -> Floats:
    """Bring angles within ±180°, leaving those already there untouched to the last bit."""
    # Rounding makes 359.9° the same number as a −0.1° in the file, and adding zero clears a minus sign.
    return np.where(np.abs(degrees) <= 180, degrees, np.round((degrees + 180) % 360 - 180, 10)) + 0.0


def sorted_cut(angles: Floats, gain_db: Floats, plane: str | None = None, unit: str = "dB") -> Cut:
    """A cut from samples in any order, with the first of each repeated angle."""
    angles, rows = np.unique(wrap(angles), return_index=True)
    return Cut(angles, gain_db[rows], plane=plane, unit=unit)
