"""The lobes beside the beam, told from ripples of noise."""

from typing import NamedTuple

import numpy as np

from jaxpattern.measure.beam import Beam
from jaxpattern.measure.rows import Rows, decibels, power_of, running_total, take

# A rise of less than this is ripple, however clean the cut.
_LEAST_PROMINENCE_DB = 0.5
# Noise alone spans about this many deviations over a long record.
_NOISE_SPAN = 7.5
# Points are averaged over up to this share of a beamwidth, which lowers a crest by 0.05 dB at the most.
_SMOOTHING = 1 / 8


class Outline(NamedTuple):
    """Cuts with their noise averaged down: degrees from the beam's centre, and dB from its peak.

    ``noise_db`` is the scatter that is left at each point.
    """

    offsets: np.ndarray
    levels: np.ndarray
    noise_db: np.ndarray


class Sidelobes(NamedTuple):
    """Indices into the rows, with a column for each side, left first. A side with no such lobe has −1.

    ``rise`` is where the first sidelobe clearly rises, and ``highest`` the highest point from there on.
    """

    rise: np.ndarray
    highest: np.ndarray

    def highest_db(self, outline: Outline) -> np.ndarray:
        """The level of each row's highest sidelobe, or NaN."""
        levels = np.where(self.highest >= 0, take(outline.levels, self.highest), np.nan)
        return np.fmax(levels[:, 0], levels[:, 1])


def trace_outline(rows: Rows, beam: Beam) -> Outline:
    """The mean power about each point, over a small part of a lobe."""
    offsets, levels = rows.angles - beam.centre[:, None], rows.gain_db - beam.peak_db[:, None]
    weights = rows.weights.copy()
    in_beam = np.minimum(np.count_nonzero(np.abs(offsets) <= beam.width[:, None] / 2, axis=1), rows.sizes)
    reaches = np.round(in_beam * _SMOOTHING / 2 - 0.01).astype(int)
    for reach in np.unique(reaches[reaches > 0]).tolist():
        chosen = np.flatnonzero(reaches == reach)
        totals = running_total(np.vstack([weights[chosen], weights[chosen] * power_of(levels[chosen])]))
        totals = np.pad(totals, ((0, 0), (reach, reach)), "edge")
        weight, power = np.split(totals[:, 2 * reach + 1 :] - totals[:, : -2 * reach - 1], 2)
        mean = decibels(power / np.maximum(weight, 1e-30))
        is_averaged = (weights[chosen] > 0) & (
            np.abs(_spread(offsets[chosen], reach)) < beam.width[chosen, None] / 2
        )
        # A running total loses what lies 120 dB under the peak.
        is_averaged &= mean > -120
        levels[chosen] = np.where(is_averaged, mean, levels[chosen])
        weights[chosen] = np.where(is_averaged, weight, weights[chosen])
    return Outline(offsets, levels, beam.noise_db[:, None] / np.sqrt(np.maximum(weights, 1e-30)))


def measure_sidelobes(outline: Outline, beam: Beam, reach: float = 90) -> Sidelobes:
    """The sidelobes within ``reach`` degrees of the beam: all that follows the main lobe's first clear dip."""
    least = prominence(outline)
    last, rises, crests = outline.offsets.shape[1] - 1, [], []
    for side in (-1, 1):
        distances, levels = side * outline.offsets[:, ::side], outline.levels[:, ::side]
        is_beside = (distances > beam.width[:, None] / 2) & (distances <= reach)
        dips = np.minimum.accumulate(np.where(is_beside, levels, np.inf), axis=1)
        has_risen = is_beside & (levels - dips > least[:, ::side])
        rise = np.argmax(has_risen, axis=1)
        crest = np.argmax(
            np.where(is_beside & (np.arange(last + 1) >= rise[:, None]), levels, -np.inf), axis=1
        )
        for found, index in ((rises, rise), (crests, crest)):
            found.append(np.where(take(has_risen, rise), index if side > 0 else last - index, -1))
    return Sidelobes(np.column_stack(rises), np.column_stack(crests))


def prominence(outline: Outline) -> np.ndarray:
    """By how many dB the level must change at each point to be more than ripple or noise."""
    return np.maximum(_NOISE_SPAN * outline.noise_db, _LEAST_PROMINENCE_DB)


def _spread(offsets: np.ndarray, reach: int) -> np.ndarray:
    """The degrees that each point's window spans, which are many where the steps grow away from the beam."""
    padded = np.pad(offsets, ((0, 0), (reach, reach)), "edge")
    return padded[:, 2 * reach :] - padded[:, : -2 * reach]
