"""Converting to degrees and one-way dB, and stopping where the unit is in doubt."""

import numpy as np

from jaxpattern.io.cut import DBD_TO_DBI, MAX_DB, NO_FIELD_DB, Floats
from jaxpattern.io.reading.decibels import power_db, with_finite_nulls
from jaxpattern.io.reading.source import Source
from jaxpattern.io.reading.table import headers, words
from jaxpattern.io.reading.table.layout import Column
from jaxpattern.io.reading.table.trace import Trace

DEGREES_PER_OPTION = {"deg": 1.0, "rad": 180 / np.pi}

_MAX_DEGREES = 720
_TELLING_ANGLES = 8
_HIGHEST_GAIN_DB = 90
# A baseline this far down widens the beam by under 1%.
_DEEP_BASELINE_DB = 20


def convert_angles(trace: Trace, column: Column, unit: str | None) -> None:
    """Turn the angles into degrees, and drop those that no positioner reaches."""
    source = trace.source
    factor = DEGREES_PER_OPTION[unit] if unit else headers.degrees_per_unit(column.name)
    if not unit and words.SINE.within(column.name):
        raise source.error(f"{column} is a sine or cosine, not an angle", "Convert it to degrees")
    if factor is None and _looks_like_radians(trace.angles):
        raise source.error(
            f"the angles run from {trace.angles.min():g} to {trace.angles.max():g}, which may be radians",
            'Set angle_unit= (--angle-unit) to "rad" or "deg"',
        )
    if factor is None:
        source.note("Assumed angles in degrees: set angle_unit= (--angle-unit) if they are radians.")
    elif factor != 1:
        trace.angles = _snapped(trace.angles * factor)
    beyond = np.abs(trace.angles) > _MAX_DEGREES
    if beyond.sum() > max(2, beyond.size / 20):
        raise source.error(
            f"{column} reaches {trace.angles[beyond][0]:g}°, so it is no angle",
            "Check columns= (--columns) and angle_unit= (--angle-unit)",
            trace.lines[beyond][0],
        )
    trace.drop(beyond, f"a sentinel angle beyond ±{_MAX_DEGREES}°")
    if words.DOWNWARD.within(column.name):
        source.note(f"The angles in {column} grow downward: turned them over.")
        trace.angles = 0 - trace.angles


def convert_levels(trace: Trace, column: Column, unit: str | None) -> str:
    """Turn the levels into gain in dB, and return "dBi" if that is what they are, or else "dB"."""
    if words.SCALED_DB.within(column.name):
        raise trace.source.error(f"{column} counts fractions of a dB", "Convert it to dB")
    if unit is None:
        unit = _infer_unit(trace, column)
        if unit != "db":
            trace.source.note(f"Read {column} as {unit}, as its name says.")
    if unit in ("power", "field"):
        if not trace.levels.any():
            raise trace.source.error(f"{column} is zero at every angle", "Check columns= (--columns)")
        if (trace.levels <= 0).all() or (unit == "power" and (trace.levels < 0).mean() > 0.5):
            raise trace.source.error(
                f"{column} is mostly negative, so it is no linear {unit}", 'Set unit= (--unit) to "db"'
            )
        trace.drop(np.isinf(trace.levels), "an infinite value")
        if unit == "field":
            trace.levels = np.abs(trace.levels)
        trace.drop(trace.levels < 0, "a negative power has no level in dB")
        trace.levels = power_db(trace.levels) * (1 if unit == "power" else 2)
        if words.KELVIN.within(column.name):
            _warn_of_baseline(trace)
        # A formula's rounding leaves 1e-60 where it means zero.
        if trace.levels.max() > NO_FIELD_DB:
            trace.levels[trace.levels < -MAX_DB] = -np.inf
    elif unit == "attenuation":
        trace.levels = 0 - trace.levels
    trace.levels = with_finite_nulls(trace.source, trace.lines, trace.levels)
    trace.drop(np.abs(trace.levels) > MAX_DB, f"a sentinel level beyond ±{MAX_DB} dB")
    if unit == "db" and words.DBD.within(column.name):
        trace.source.note(f"Added {DBD_TO_DBI} dB to turn dBd into dBi.")
        trace.levels = trace.levels + DBD_TO_DBI
        return "dBi"
    return "dBi" if unit in ("db", "power") and headers.says_dbi(column.name) else "dB"


def _warn_of_baseline(trace: Trace) -> None:
    if (depth := trace.levels.max() - np.percentile(trace.levels, 10, method="lower")) < _DEEP_BASELINE_DB:
        trace.source.warn(
            f"the temperatures fall only {depth:.1f} dB below their peak. A baseline from the receiver and "
            "the sky makes the samples wider than the beam; a fit allows for it as a noise floor."
        )


def warn_of_two_way(source: Source, header: str) -> None:
    """A header alone is no reason to halve the dB: they may be halved already."""
    if words.TWO_WAY.within(header):
        source.warn(
            "the header says that the levels are two-way, but they were read as one-way, which makes the "
            "beam too narrow and the sidelobes too low. Set two_way=True (--two-way) to halve it."
        )


def _snapped(degrees: Floats) -> Floats:
    """Round degrees again, where printing them in radians has cost their last digits."""
    for decimals, slack in ((0, 3e-3), (1, 3e-3), (2, 1e-4)):
        rounded = np.round(degrees, decimals)
        if np.abs(rounded - degrees).max() < slack and np.unique(rounded).size == np.unique(degrees).size:
            return rounded + 0.0
    # Rounding keeps π from landing just past 180°, and wrapping.
    return np.round(degrees, 12)


def _looks_like_radians(signed: Floats) -> bool:
    """Whether the angles end at π/2, π or 2π, or are round numbers only once turned into degrees."""
    angles = np.unique(np.abs(signed))
    if angles.size > _TELLING_ANGLES and angles[-1] < 2 * np.pi:
        tenths = np.degrees(angles) * 10
        ends = tenths[[0, -1]] if signed.min() >= 0 else tenths[-1:]
        odd = abs(angles[-1] - round(angles[-1], 3)) > 1e-9 and angles[-1] > 0.05
        if odd and (_are_whole(tenths, 0.03) or _are_whole(ends / 50, 1e-5)):
            return True
    # A full turn often stops one step short.
    ends = np.array([angles[-1], 2 * angles[-1] - angles[max(-2, -angles.size)]])
    return bool(np.isclose(ends[:, None], np.pi * np.array([0.5, 1, 2]), rtol=6e-4).any())


def _are_whole(values: Floats, slack: float) -> bool:
    return bool(np.abs(values - np.round(values)).max() < slack)


def _infer_unit(trace: Trace, column: Column) -> str:
    source, levels = trace.source, trace.levels
    if np.isneginf(levels).any():
        return headers.level_unit(column.name) or "db"
    unit = headers.level_unit(column.name)
    low, high = levels.min(), levels.max()
    span = f"{column} runs from {low:g} to {high:g}"
    gain_or_attenuation = 'Set unit= (--unit) to "db" for gain or "attenuation" for dB below the peak'
    if unit == "attenuation" and np.median(levels) < 0:
        raise source.error(f"{span}, which is gain, but is named as attenuation", gain_or_attenuation)
    if unit == "db" and not headers.says_dbi(column.name) and _dips_at_boresight(trace):
        raise source.error(f"{span} and is lowest at boresight, as attenuation is", gain_or_attenuation)
    if unit:
        return unit
    # A signed field, or a power with the noise taken off, dips only a little below zero.
    hugs_zero = high > -low and (not 1 < high < _HIGHEST_GAIN_DB or np.median(np.abs(levels)) < 0.05 * high)
    if low >= 0 or hugs_zero or words.LINEAR.within(column.name) or _dips_at_boresight(trace):
        raise source.error(
            f"{span} with no clear unit, so it may be dB, linear or attenuation",
            'Set unit= (--unit) to "db", "power", "field" or "attenuation"',
        )
    source.note("Assumed levels in dB, since some are negative: set unit= (--unit) if they are not.")
    return "db"


def _dips_at_boresight(trace: Trace) -> bool:
    angles, levels = trace.angles, trace.levels
    low, depth = levels.min(), np.ptp(levels)
    if low < -0.5 or depth == 0:
        return False
    distance = _off_centre(angles) + (0 if trace.others is None else _off_centre(trace.others))
    centre = levels[distance.argmin()]
    dips = centre < low + 0.1 * depth
    if dips and np.median(levels) > low + 0.2 * depth:
        return True
    # Most of a pattern lies far below its peak, so most of an attenuation lies far above its least value.
    near_top = levels > low + 0.9 * depth
    if near_top[np.argsort(distance)[:3]].all() and near_top.mean() < 0.3:
        return False  # A beam stands out at the boresight.
    if distance[levels == low].max() < 0.9 * distance.max():
        return bool(low < 0.5 and (levels > (low + np.percentile(levels, 90)) / 2).mean() > 0.6)
    # A main lobe alone is mostly high too, and lowest at an end, so that takes more to doubt.
    return bool(low == 0 and (levels > 0.5 * depth).mean() > 0.6 and centre < 0.95 * depth)


def _off_centre(angles: Floats) -> Floats:
    low, high = angles.min(), angles.max()
    return np.abs(angles - (0 if low <= 0 <= high else (low + high) / 2))
