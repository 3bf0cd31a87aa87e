"""Checks on where an array is steered: how far, and whether a grating lobe comes into view."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from jaxpattern.patterns import checks
from jaxpattern.special.numerics import is_traced

USABLE_SCAN = 60.0
# A direction in which the elements add to this share of the beam's field is a grating lobe.
_COHERENT = 0.95
# A larger batch of beams is sampled, to keep the check small.
_MOST_BEAMS = 100_000


def scan_angle(name: str, value: Any) -> Any:
    """A scan angle as a leaf."""
    remedy = "an array steers to at most 90 degrees from its normal"
    return checks.number(name, value, lambda a: np.abs(a - 360 * np.round(a / 360)) <= 90, remedy, "deg")


def doubts_of_steering(positions: Any, scan_az: Any, scan_el: Any) -> Iterator[str]:
    """A scan past 60°, and a grating lobe. `positions` are rows of (x, y) in wavelengths."""
    if is_traced((scan_az, scan_el)):
        return
    scans = np.broadcast_arrays(np.asarray(scan_az), np.asarray(scan_el))
    stride = scans[0].size // _MOST_BEAMS + 1
    azimuth, elevation = np.radians([scan.flat[::stride] for scan in scans])
    off_normal = np.degrees(np.arccos(np.cos(azimuth) * np.cos(elevation))).max()
    if off_normal > USABLE_SCAN + 1e-3:
        yield (
            f"the beam is steered {off_normal:.4g}° from the array's normal, and M.1851 calls scans past "
            f"{USABLE_SCAN:g}° unusable"
        )
    if positions is None or is_traced(positions):
        return
    beams = np.stack([np.cos(elevation) * np.sin(azimuth), np.sin(elevation)], axis=-1)
    nearest = _nearest_grating_lobe(np.asarray(positions, float), beams)
    if nearest <= 1 + 1e-9:
        yield (
            f"a grating lobe appears {np.degrees(np.arcsin(min(nearest, 1))):.3g}° from the array's normal: "
            "put the elements closer together, or scan less far"
        )


def _nearest_grating_lobe(positions: np.ndarray, beams: np.ndarray) -> float:
    """The least sin θ of any grating lobe: these repeat each beam on the layout's reciprocal lattice."""
    offsets = positions - positions[0]
    offsets = offsets[np.argsort(np.hypot(*offsets.T))]
    offsets = offsets[np.hypot(*offsets.T) > 1e-9]
    if not offsets.size:
        return np.inf
    is_across = np.abs(offsets @ [offsets[0, 1], -offsets[0, 0]]) > 1e-4 * np.hypot(*offsets.T) ** 2
    basis = np.vstack([offsets[:1], offsets[is_across][:1]])
    reciprocal = np.linalg.pinv(basis).T
    orders = np.stack(np.meshgrid(*[np.arange(-2, 3)] * len(basis)), axis=-1).reshape(-1, len(basis))
    shifts = orders[orders.any(axis=1)] @ reciprocal
    coherence = np.abs(1 + np.exp(2j * np.pi * shifts @ offsets.T).sum(axis=1)) / (1 + len(offsets))
    # A single row has cones for lobes, so only the component along it counts.
    lobes = (beams @ basis.T @ reciprocal)[:, None] + shifts[coherence > _COHERENT]
    return float(np.linalg.norm(lobes, axis=-1).min(initial=np.inf))
