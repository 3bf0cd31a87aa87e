"""Which of the Recommendation's own peak masks comes nearest to covering a cut."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from typing import Any

import numpy as np

import jaxpattern as jp
from fitting.masks.beam import BeamPoints
from fitting.masks.check import evaluate
from fitting.masks.search import SLACK_DB, allowance, highest_but
from jaxpattern.patterns.aperture import MAX_BEAMWIDTH
from jaxpattern.patterns.families import FAMILIES

# θ3 over the measured beamwidth. A mask has no clearance on its main lobe, so it needs a little width.
WIDENINGS = (1.0, 1.02, 1.05, 1.1, 1.15)

_SLL_STEP_DB = 0.5


@dataclass(frozen=True)
class StandardMask:
    """One of the Recommendation's own peak masks, placed on a cut.

    Attributes:
        name: Its family, its sidelobe level or n, and its beamwidth, in words.
        pattern: The mask, with 0 dB at 0°.
        peak_db: Its peak in the data's dB, just high enough to clear the ripple within the beamwidth.
        excess_db: How far the data rise above it, in dB. It is 0 if the mask covers them.
    """

    name: str
    pattern: Any = field(repr=False)
    peak_db: float
    excess_db: float


def nearest_standard(beam: BeamPoints, families: Iterable[str], coverage: float) -> StandardMask:
    """The lowest mask on average that covers the share asked for, or else the one that misses by least."""
    spared, core = allowance(beam.angles.size, coverage), beam.distances <= beam.beamwidth / 2
    core[0] = True
    found = []
    for family, key, values in _tables(families):
        for widening in WIDENINGS:
            width = min(float(f"{widening * beam.beamwidth:.4g}"), MAX_BEAMWIDTH)
            masks = getattr(jp, family)(width, envelope="peak", **{key: values[:, None]})
            over = beam.gain_db - evaluate(masks, beam.distances)
            peaks = highest_but(over[:, core], allowance(int(core.sum()), coverage)) + SLACK_DB
            excess = np.maximum(highest_but(over, spared) - peaks, 0)
            gaps = peaks - over.mean(axis=1)
            best = np.lexsort((gaps, excess))[0]
            found.append((excess[best], gaps[best], family, key, values[best], width, peaks[best]))
    least, _, family, key, value, width, peak_db = min(found)
    taper = {"n": int(value)} if key == "n" else {"sll": float(value)}
    words = f"n = {value:g} without pedestal" if key == "n" else f"SLL {value:g} dB on a pedestal"
    pattern = getattr(jp, family)(width, envelope="peak", **taper)
    return StandardMask(f"{family}, {words}, θ3 = {width:g}°", pattern, float(peak_db), float(least))


def _tables(families: Iterable[str]) -> Iterator[tuple[str, str, np.ndarray]]:
    for name in families:
        family = FAMILIES[name]
        yield name, "n", np.arange(float(len(family.tapers)))
        yield name, "sll", np.arange(np.ceil(family.lowest_sll), family.uniform_sll, _SLL_STEP_DB)
