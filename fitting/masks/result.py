"""The outcome of fitting a mask."""

from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import jaxpattern as jp
from fitting.masks.beam import BeamPoints
from fitting.masks.check import MaskCheck
from fitting.masks.standard import StandardMask, nearest_standard
from fitting.results.fit import FitResult


@dataclass(frozen=True, kw_only=True, repr=False)
class MaskResult(FitResult):
    """A mask from `fit_mask`. It has the attributes and the methods of a `FitResult` too.

    In the skirt form, `pattern` is a `jaxpattern.custom_mask`. Its `params` are `beamwidth`, `pointing` and
    `break_angle` in degrees; `peak_db`, `margin`, `a` and `floor` in dB; and `n` and `b`. In the piecewise
    form, `pattern` is a `jaxpattern.piecewise_mask`, and `params` holds only `beamwidth`, `pointing` and
    `peak_db`. Either has 0 dB at 0°. A mask is a bound and not an estimate, so `stderr` is empty.

    Attributes:
        envelope: "peak" or "average".
        form: "skirt" or "piecewise".
        coverage: The share of the points that a peak mask was asked to cover, from 0.5 to 1.
        check: How the data stand against the mask.
        sidelobes_from: Where the sidelobes start, in degrees from the axis. It is None if the data hold none.
        sidelobe_power_db: The mask's power over the measured power in dB, summed from there outward.
        families: The families, "rectangular" or "circular", among which a standard mask is sought.
        beam: The points in order of their distance from the beam's axis, which that search uses.
    """

    envelope: str
    form: str = "skirt"
    coverage: float
    check: MaskCheck
    sidelobes_from: float | None
    sidelobe_power_db: float | None
    families: tuple[str, ...]
    beam: BeamPoints = field(compare=False)

    @cached_property
    def nearest_standard(self) -> StandardMask:
        """The same as `standard`, or else the standard mask that the data exceed by least."""
        return nearest_standard(self.beam, self.families, self.coverage)

    @property
    def standard(self) -> StandardMask | None:
        """The nearest peak mask of the Recommendation that covers the data; None if none does."""
        return self.nearest_standard if self.nearest_standard.excess_db == 0 else None

    @property
    def standard_verdict(self) -> str:
        """A sentence that names the nearest standard mask, or says that none covers the data."""
        nearest = self.nearest_standard
        data = "the data" if self.coverage == 1 else f"{100 * self.coverage:g}% of the data"
        kind = f"{self.families[0]} peak" if len(self.families) == 1 else "peak"
        if self.standard:
            return (
                f"The nearest standard M.1851 {kind} mask that covers {data}: {nearest.name}, "
                f"with its peak at {nearest.peak_db:.2f} dB."
            )
        return (
            f"No standard M.1851 {kind} mask covers {data}. "
            f"The closest ({nearest.name}) is exceeded by {nearest.excess_db:.2f} dB."
        )

    def to_dict(self) -> dict[str, Any]:
        """The result as a dictionary for `json.dumps`, with its check and its nearest standard mask."""
        nearest = vars(self.nearest_standard) | {"pattern": jp.to_dict(self.nearest_standard.pattern)}
        document = super().to_dict()
        del document["beam"]
        return document | {
            "check": self.check.to_dict(),
            "standard": nearest if self.standard else None,
            "nearest_standard": nearest,
        }
