"""The lobes beside the beam, told from ripples of noise."""

from typing import NamedTuple

import numpy as np

from jaxpattern.measure.beam import Beam
from jaxpattern.measure.rows import Rows, spanned, take

# A rise of less than this is ripple, however clean the cut.
_LEAST_PROMINENCE_DB = 0.5
# Noise alone spans about this many deviations over a long record.
_NOISE_SPAN = 7.5
# Points are averaged over up to this share of a beamwidth, which lowers a crest by 0.05 dB at the most.
_SMOOTHING = 1 / 8
# In beamwidths. Where the steps grow, a wider window would be lopsided, or span whole lobes.
_WIDEST_WINDOW = 0.3


class Outline(NamedTuple):
    """Cuts with their noise averaged down: degrees from the beam's centre, and dB from its peak.

    `noise_db` is the scatter that is left at each point.
    """

    offsets: np.ndarray
    levels: np.ndarray
    noise_db: np.ndarray


class Sidelobes(NamedTuple):
    """Indices into the rows, with a column for each side, left first. A side with no such lobe has −1.

    `rise` is where the first sidelobe clearly rises, and `highest` the highest point from there on.
    """

    rise: np.ndarray
    highest: np.ndarray

    def highest_db(self, outline: Outline) -> np.ndarray:
        """The level of each row's highest sidelobe, or NaN."""
        levels = np.where(self.highest >= 0, take(outline.levels, self.highest), np.nan)
        return np.fmax(levels[:, 0], levels[:, 1])


def trace_outline(rows: Rows, beam: Beam) -> Outline:
    """The mean level about each point, over a small part of a lobe. Single precision is enough for that."""
    offsets, levels = (
        rows.angles - beam.centre[:, None],
        (rows.gain_db - beam.peak_db[:, None]).astype(np.float32),
    )
    noise_db = beam.noise_db.astype(np.float32)[:, None] / np.sqrt(rows.weights.astype(np.float32) + 1e-30)
    in_beam = np.minimum(np.count_nonzero(np.abs(offsets) <= beam.width[:, None] / 2, axis=1), rows.sizes)
    reaches = np.round(in_beam * _SMOOTHING / 2 - 0.01).astype(int)
    for reach in np.unique(reaches[reaches > 0]).tolist():
        chosen, count = np.flatnonzero(reaches == reach), 2 * reach + 1
        own, places, inner = levels[chosen], offsets[chosen], np.s_[:, reach:-reach]
        is_averaged = (
            places[:, count - 1 :] - places[:, : 1 - count] < _WIDEST_WINDOW * beam.width[chosen, None]
        )
        np.copyto(own[inner], _window_sums(own, count) / count, where=is_averaged)
        levels[chosen] = own
        noise_db[chosen, reach:-reach] *= 1 + np.float32(count**-0.5 - 1) * is_averaged
    return Outline(offsets, levels, noise_db)


def measure_sidelobes(outline: Outline, beam: Beam, reach: float = 90) -> Sidelobes:
    """The sidelobes within `reach` degrees of the beam: all beyond the main lobe's first clear dip."""
    least, found = prominence(outline), []
    for side in (-1, 1):
        is_beside = (side * outline.offsets > beam.width[:, None] / 2) & (side * outline.offsets <= reach)
        window = spanned(is_beside)
        columns = np.arange(is_beside.shape[1])[window][::side]
        is_beside, levels, own = (a[:, window][:, ::side] for a in (is_beside, outline.levels, least))
        dips = np.minimum.accumulate(np.where(is_beside, levels, np.inf), axis=1)
        has_risen = is_beside & (levels - dips > own)
        rise = np.argmax(has_risen, axis=1)
        crest = np.argmax(
            np.where(is_beside & (np.arange(columns.size) >= rise[:, None]), levels, -np.inf), axis=1
        )
        found.append(np.where(has_risen.any(axis=1), [columns[rise], columns[crest]], -1))
    return Sidelobes(*np.stack(found, axis=-1))


def prominence(outline: Outline) -> np.ndarray:
    """By how many dB the level must change at each point to be more than ripple or noise."""
    return np.maximum(_NOISE_SPAN * outline.noise_db, _LEAST_PROMINENCE_DB)


def _window_sums(values: np.ndarray, count: int) -> np.ndarray:
    """The sum of every `count` neighbours in each row, from windows that double in length."""
    if count == 1:
        return values
    half = _window_sums(values, count // 2)
    sums = half[:, : -(count // 2)] + half[:, count // 2 :]
    return sums[:, :-1] + values[:, count - 1 :] if count % 2 else sums
