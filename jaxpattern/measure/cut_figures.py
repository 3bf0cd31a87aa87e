"""The figures of one cut as a data sheet gives them: its peak, its beamwidth and its sidelobes."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from jaxpattern.measure.beam import Beam, measure_beam
from jaxpattern.measure.locate import HIGH_FLOOR_DB
from jaxpattern.measure.rows import HALF_POWER_DB, Rows
from jaxpattern.measure.sidelobes import Outline, measure_sidelobes, prominence, trace_outline

# On a cut this clean, straight lines between the samples stand, if the smooth curve's width is this near.
_CLEAN_DB, _AGREEMENT = 0.2, 0.1
# More noise than this lifts the highest sample enough to narrow the beam, so the two must agree more closely.
_QUIET_DB, _CLOSE_AGREEMENT = 0.06, 0.03


class Lobe(NamedTuple):
    angle: float
    level_db: float  # from the peak


@dataclass(frozen=True)
class Figures:
    """None stands for what the samples do not reach."""

    peak_angle: float
    peak_db: float
    beamwidth: float | None
    left_sidelobe: Lobe | None
    right_sidelobe: Lobe | None
    highest_sidelobe: Lobe | None


def read_figures(angles: np.ndarray, gain_db: np.ndarray, top: int, reach: float) -> Figures:
    """The figures of the lobe at the highest sample `top`, with sidelobes up to `reach` degrees from it.

    A clean cut gives those of its own samples, which anyone can check. Noise, jitter or a steady floor would
    mislead that reading, so there the beam comes from `measure_beam`.
    """
    is_near = np.abs(angles - angles[top]) <= 180
    with np.errstate(all="ignore"):
        # Of equal peaks, the one asked for is the beam.
        beam = measure_beam(
            Rows.of(angles[is_near], (gain_db + 1e-9 * (np.arange(angles.size) == top))[is_near])
        )
    width, rows = width_between_samples(angles, gain_db - gain_db[top], top), Rows.of(angles, gain_db)
    has_floor = beam.floor_db[0] > beam.peak_db[0] - HIGH_FLOOR_DB
    agreement = _AGREEMENT if beam.noise_db[0] < _QUIET_DB else _CLOSE_AGREEMENT
    is_clean = (
        beam.noise_db[0] < _CLEAN_DB and width is not None and abs(width / beam.width[0] - 1) < agreement
    )
    if beam.fault[0] == 0 and (has_floor or (width is not None and not is_clean)):
        width, outline = float(beam.width[0]), trace_outline(rows, beam)
        peak, levels = (float(beam.peak_angle[0]), float(beam.peak_db[0])), outline.levels[0]
    else:
        peak, levels = (float(angles[top]), float(gain_db[top])), gain_db - gain_db[top]
        if width is None:
            return Figures(*peak, None, None, None, None)
        own = {
            "centre": angles[[top]],
            "width": np.array([width]),
            "peak_db": gain_db[[top]],
            "noise_db": np.zeros(1),
        }
        outline = trace_outline(rows, beam := beam._replace(**own))
        if _falls_steadily(samples := outline._replace(levels=levels[None]), outline, beam, reach):
            outline = samples
    return Figures(*peak, width, *_sidelobes(outline, levels, beam, reach))


def _falls_steadily(samples: Outline, smoothed: Outline, beam: Beam, reach: float) -> bool:
    """Whether the samples first rise where the main lobe has ended. Jitter makes them rise on its flanks."""
    (rises,), (offsets,), (levels,) = measure_sidelobes(samples, beam, reach).rise, *smoothed[:2]
    further = offsets[rises] + np.array([-1, 1]) * beam.width[0] / 8
    falls = levels[rises] - np.interp(further, offsets, levels)
    return bool(np.all((rises < 0) | (falls < prominence(smoothed)[0, rises])))


def width_between_samples(angles: np.ndarray, levels: np.ndarray, top: int) -> float | None:
    """The width between the first half-power points of straight lines, for levels in dB from the peak."""
    edges = []
    for side in (np.s_[top::-1], np.s_[top:]):
        if not (below := np.flatnonzero(levels[side] <= -HALF_POWER_DB)).size:
            return None
        pair = [below[0], below[0] - 1]
        edges.append(float(np.interp(-HALF_POWER_DB, levels[side][pair], angles[side][pair])))
    return edges[1] - edges[0]


def _sidelobes(
    outline: Outline, shown_db: np.ndarray, beam: Beam, reach: float
) -> tuple[Lobe | None, Lobe | None, Lobe | None]:
    """The first on the left and on the right, and the highest. A rise that never falls again is no lobe.

    The outline tells where the lobes are, and `shown_db` how high.
    """
    rises, crests = (column[0] for column in measure_sidelobes(outline, beam, reach))
    (offsets,), (levels,), (least,) = outline.offsets, outline.levels, prominence(outline)

    is_smoothed = not np.array_equal(levels, shown_db)

    def lobe(index: int) -> Lobe:
        near = np.flatnonzero(np.abs(offsets - offsets[index]) <= beam.width[0] / 8 * is_smoothed)
        near = near[:: 1 if offsets[index] > 0 else -1]  # Of equal crests, the innermost counts.
        crest = near[np.argmax(shown_db[near])]
        return Lobe(float(beam.centre[0] + offsets[crest]), float(shown_db[crest]))

    firsts, highest = [], []
    for side, rise, crest in zip((-1, 1), rises, crests, strict=True):
        outward = np.arange(levels.size)[rise::side]
        falls = np.flatnonzero(levels[outward] < np.maximum.accumulate(levels[outward]) - least[outward])
        first = outward[levels[outward[: falls[0]]].argmax()] if rise >= 0 and falls.size else None
        is_lobe = first is not None and abs(offsets[first]) <= reach
        firsts.append(lobe(first) if is_lobe and first is not None else None)
        highest += [lobe(crest)] * int(is_lobe)
    return firsts[0], firsts[1], max(highest, key=lambda each: each.level_db, default=None)
