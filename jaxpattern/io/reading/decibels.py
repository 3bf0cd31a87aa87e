"""Linear levels in dB, where a zero is no gain and never a missing sample."""

import numpy as np
from numpy.typing import NDArray

from jaxpattern.io.cut import MAX_DB, NO_FIELD_DB, Floats
from jaxpattern.io.reading.source import Source


def power_db(power: Floats) -> Floats:
    with np.errstate(divide="ignore"):
        return 10 * np.log10(power)


def with_finite_nulls(source: Source, lines: NDArray[np.int64], gain_db: Floats) -> Floats:
    """The levels, with a very low one in place of −∞, which no interpolation survives."""
    if not (null := gain_db == -np.inf).any():
        return gain_db
    if null.all():
        raise source.error("there is no gain at any angle", "Export the pattern again", lines[0])
    depth = gain_db.min(where=gain_db >= -MAX_DB, initial=NO_FIELD_DB)
    first = f"{source.row_word} {lines[null].min()}"
    source.note(f"Set {null.sum()} point(s) with no gain to {depth:.0f} dB, from {first}.")
    return np.where(null, depth, gain_db)
