"""Warnings about a scene's antennas: a beam that points away, or a gain that its shape cannot have."""

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from jaxpattern.antennas.base_station import BaseStation
from jaxpattern.antennas.combined import Summed
from jaxpattern.antennas.elliptical import Elliptical
from jaxpattern.antennas.imt import ImtArray
from jaxpattern.antennas.phased_array import PhasedArray
from jaxpattern.antennas.reference import DishEnvelope, TunedLink
from jaxpattern.antennas.revolved import Revolved
from jaxpattern.patterns.linear_array import LinearArray
from jaxpattern.patterns.model import Model, parts
from jaxpattern.patterns.steering import USABLE_SCAN
from jaxpattern.scene.model.scene import label, with_offsets
from jaxpattern.scene.model.stations import Stations
from jaxpattern.scene.study.measured_beams import Beam, beams_of

# Squint and electrical tilt stay within these, in azimuth and in elevation.
_USUAL_OFFSETS = (10.0, 20.0)
_OFF_BEAM_DB = 6.0
# Masks and eq. 50 overstate by less than 3 dB. The published reference envelopes reach 8.5 dB by design.
_MOST_INTEGRATED, _MOST_FOR_REFERENCE = 2.0, 8.0
# A beamwidth in radians leaves a 57th of the integral.
_LEAST_INTEGRATED = 0.03
_MOST_TOLD = 6


def antenna_doubts(groups: Sequence[Stations], scene_mhz: Any = None) -> list[str]:
    """The doubts of each model, and of what was measured of it. A group has each kind once.

    ``scene_mhz`` is the frequency of the stations that have none of their own.
    """
    found: dict[str, int] = {}
    for first, group in with_offsets(groups):
        for part in parts(group.antenna):
            for doubt in part.doubts() if isinstance(part, Model) else ():
                found.setdefault(f"{doubt}.", first)
        for row, text in _out_of_band(group, scene_mhz):
            found.setdefault(text, first + row)
        measured = beams_of(group)
        for check in (_off_boresight, _integrated_gain):
            doubts = ((row, text) for row, beam in measured.items() for text in check(group.take(row), beam))
            if example := next(doubts, None):
                found.setdefault(example[1], first + example[0])
    told = [
        f"In the antenna of {label(groups, index)}, {text}"
        for text, index in list(found.items())[:_MOST_TOLD]
    ]
    if len(found) > _MOST_TOLD:
        told.append(
            f"The {groups[0].role}s' antennas raise {len(found) - _MOST_TOLD:,} more such warning(s)."
        )
    return told


def _out_of_band(group: Stations, scene_mhz: Any) -> Iterator[tuple[int, str]]:
    """The first station, for each model, whose frequency is outside the band of that model's formulas."""
    station_mhz = group.values.get("frequency_mhz", scene_mhz)
    for model in parts(group.antenna):
        if station_mhz is None or not isinstance(model, TunedLink | BaseStation):
            continue
        low, high, frequency = (np.broadcast_to(mhz, group.count) for mhz in (*model.band_mhz(), station_mhz))
        remedy = "give it the station's frequency_mhz" if isinstance(model, TunedLink) else "choose another"
        for row in np.flatnonzero((frequency < low) | (frequency > high))[:1]:
            band = f"from {low[row]:,.0f} to {high[row]:,.0f} MHz"
            yield int(row), f"the pattern holds {band}, and not at {frequency[row]:,g} MHz: {remedy}."


def _off_boresight(station: Stations, beam: Beam) -> Iterator[str]:
    models = list(parts(station.antenna))
    if any(isinstance(model, PhasedArray | ImtArray | LinearArray) for model in models):
        return  # An array is steered on purpose, and has its own doubts.
    steering = min(max(map(_stated_steering, models)), USABLE_SCAN)
    planes = zip(beam.direction, _USUAL_OFFSETS, beam.losses_db, strict=True)
    if any(abs(angle) > usual + steering and loss > _OFF_BEAM_DB for angle, usual, loss in planes):
        azimuth, elevation = beam.direction
        way = "backward, " if abs(azimuth) > 135 else ""
        yield (
            f"the beam points {way}far from the boresight: its peak is at azimuth {azimuth:z.0f}° and "
            f"elevation {elevation:z.0f}°. A station aims the pattern's 0°, and not its peak: count the "
            "pattern's angles from its beam."
        )


def _stated_steering(model: Any) -> float:
    fields = vars(model) if isinstance(model, Model) else {}
    return max(abs((float(np.max(fields.get(name, 0.0))) + 180) % 360 - 180) for name in ("scan", "tilt"))


def _integrated_gain(station: Stations, beam: Beam) -> Iterator[str]:
    antenna, total = station.antenna, beam.integrated_gain
    # One gain all round is a deliberate worst case, and no model of an antenna.
    if np.isinf(beam.widths).all():
        return
    is_reference = isinstance(antenna, DishEnvelope | BaseStation)
    if total > (_MOST_FOR_REFERENCE if is_reference else _MOST_INTEGRATED):
        remedy = "Check its gain against its beamwidths and floor"
        if isinstance(antenna, PhasedArray):
            remedy = 'Check its element and floor, or set directivity = "integrated"'
        yield (
            f"the total integrated gain is about {float(f'{total:.2g}'):g}, where a real antenna's is at "
            f"most 1: it radiates {10 * np.log10(total):.0f} dB more than it is fed, which overstates a sum "
            f"of interferers. {remedy}."
        )
    # At 0 dBi the gain is either in the power on purpose, or missing and reported as that.
    elif total < _LEAST_INTEGRATED and isinstance(antenna, Summed | Revolved | Elliptical) and antenna.gain:
        yield (
            f"a peak of {beam.gain_dbi:.1f} dBi is far too low for a beam of {beam.widths[0]:.2g}° by "
            f"{beam.widths[1]:.2g}°, as the total integrated gain is only {total:.1g}. Check the gain, and "
            "that the beamwidths are in degrees and not radians."
        )
