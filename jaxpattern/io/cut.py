"""One cut through a pattern, in the project's conventions."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]


@dataclass(frozen=True, eq=False)
class Cut:
    """A pattern cut as read from a file.

    Attributes:
        angles: Degrees within ±180, ascending. Repeated angles are kept.
        gain_db: One-way dB at each angle, with the file's own offset (dBi, dBm, SNR or relative).
        notes: Every dropped row and every assumption made in reading.
    """

    angles: Floats
    gain_db: Floats
    notes: tuple[str, ...] = ()


def wrap(degrees: Floats) -> Floats:
    """Bring angles within ±180°, leaving those already there untouched to the last bit."""
    return np.where(np.abs(degrees) <= 180, degrees, (degrees + 180) % 360 - 180)
