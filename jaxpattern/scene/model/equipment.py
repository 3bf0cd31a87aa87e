"""Checks on the keys that describe a spectrum: emission masks, selectivity and pulses."""

from collections.abc import Iterable, Mapping
from typing import Any, Literal, cast, get_args

import jax.numpy as jnp
import numpy as np

from jaxpattern.scene.model import keys
from jaxpattern.scene.model.errors import SceneError
from jaxpattern.special.numerics import is_traced

JudgedPower = Literal["peak", "mean"]

_MOST_LEVEL_DB = 300.0
# A measured filter's ripple or insertion loss may put its highest level this far from 0 dB.
_MOST_RIPPLE_DB = 3.0
# Every piece of a mask meets every piece of a filter, so the work grows as the square of their points.
_MOST_POINTS = 256
# A duty cycle of exactly 1 may round upward.
_MOST_DUTY = 1 + 1e-6


def curve(key: str, value: Any) -> Any:
    """An emission mask or a selectivity as an array of [offset_mhz, db] rows, checked."""
    try:
        points = keys.numbers(key, value)
    except SceneError as error:
        raise SceneError(str(error), key) from None  # Its items are not stations.
    if np.ndim(points) != 2 or points.shape[1] != 2 or len(points) < 2:
        example = "[[0, 0], [10, 0], [15, -40]]"
        raise SceneError(
            f"{key} must be a list of two or more [offset_mhz, db] pairs, such as {example}", key
        )
    if len(points) > _MOST_POINTS:
        raise SceneError(f"{key} has {len(points):,} points: thin it to {_MOST_POINTS} or fewer", key)
    if not is_traced(points) and (fault := _fault(key, *points.T)):
        raise SceneError(f"{key} {fault}", key)
    return points


def _fault(key: str, offsets: np.ndarray, levels: np.ndarray) -> str | None:
    """The rest of a sentence about what is wrong with a curve, if anything is."""
    if (np.diff(offsets) < 0).any():
        return "must list its [offset_mhz, db] pairs by rising offset; repeat an offset for a vertical step"
    if np.abs(offsets).max() > keys.FREQUENCY.high:
        return f"reaches an offset of {np.abs(offsets).max():g} MHz: give MHz, and not Hz"
    if np.abs(levels).max() > _MOST_LEVEL_DB:
        return f"has a level beyond ±{_MOST_LEVEL_DB:g} dB: give [offset_mhz, db] pairs, in that order"
    if offsets[-1] <= 0:
        return "has no offset above 0: list the upper side, which is mirrored, or both sides"
    ends = levels[[0, -1]] if offsets[0] < 0 else levels[-1:]
    if ends.min() > max(np.interp(0, offsets, levels), 0):
        return (
            f"rises to {ends[-1]:g} dB away from its centre, so its levels look like attenuations: "
            f"give them as negative numbers, such as {-ends[-1]:g}"
        )
    if offsets[0] > 0 and levels[0] != 0:
        return (
            f"begins {offsets[0]:g} MHz from the centre, at {levels[0]:g} dB: begin it with the centre's "
            "level, such as [0, 0], and count its offsets from the centre"
        )
    if key == "selectivity" and abs(levels.max()) > _MOST_RIPPLE_DB:
        return (
            f"has its highest level at {levels.max():g} dB: give levels relative to the passband, negative "
            "outside it, and any loss in the passband as loss_db"
        )
    return None


def both_sides(points: Any, xp: Any = jnp) -> tuple[Any, Any]:
    """A curve's offsets and levels on both sides of the centre, computed by JAX or by NumPy.

    The points may be traced, so a list that has both sides already is padded with its first point.
    """
    offsets, levels = points.T
    is_mirrored = offsets[0] >= 0
    lower = xp.where(is_mirrored, -offsets[::-1], offsets[0]), xp.where(is_mirrored, levels[::-1], levels[0])
    return xp.concatenate([lower[0], offsets]), xp.concatenate([lower[1], levels])


def duty_cycle(values: Mapping[str, Any]) -> Any:
    """The share of the time for which a pulsed transmitter is on."""
    return values["pulse_width_us"] * values["prf_hz"] * 1e-6


def check_pulse(values: Mapping[str, Any]) -> None:
    """Raise if a concrete pulse is longer than its period, or shorter than its rise."""
    pulse = {key: values[key] for key in keys.PULSE if key in values and not is_traced(values[key])}
    if "pulse_width_us" not in pulse:
        return
    if "prf_hz" in pulse and np.max(duty := duty_cycle(pulse)) > _MOST_DUTY:
        raise SceneError(
            f"pulse_width_us and prf_hz make a duty cycle of {np.max(duty):.4g}, which cannot be above 1: "
            "give the width in microseconds and the repetition frequency in Hz",
            "prf_hz",
            int(np.argmax(duty)) if np.ndim(duty) else None,
        )
    if np.any(is_slow := np.greater(pulse.get("rise_time_us", 0.0), pulse["pulse_width_us"])):
        message = "rise_time_us must not be more than pulse_width_us: give both in microseconds"
        raise SceneError(message, "rise_time_us", int(np.argmax(is_slow)) if np.ndim(is_slow) else None)


def is_sound(values: Mapping[str, Any]) -> Any:
    """Whether one station's spectral keys hold together. They may be traced, when no check could raise."""
    conditions = [~jnp.isnan(value).any() for value in values.values()]
    for key in values.keys() & keys.CURVES.values():
        offsets, levels = values[key].T
        conditions.append((jnp.diff(offsets) >= 0).all() & (offsets[-1] > 0))
        if key == "selectivity":
            conditions.append(jnp.abs(levels.max()) <= _MOST_RIPPLE_DB)
    if "prf_hz" in values:
        conditions.append(duty_cycle(values) <= _MOST_DUTY)
    if "rise_time_us" in values:
        conditions.append(values["rise_time_us"] <= values["pulse_width_us"])
    return jnp.all(jnp.array(conditions, bool))


def checked_judged_power(word: Any, transmitters: Iterable[Mapping[str, Any]]) -> JudgedPower:
    """The setting, which None leaves at "peak". `transmitters` are the keys of each group."""
    word = "peak" if word is None else word
    if not isinstance(word, str) or word.casefold() not in get_args(JudgedPower):
        raise SceneError(f'judged_power = {word!r:.40} must be "peak" or "mean"', "judged_power")
    lacks_rate = any("pulse_width_us" in values and "prf_hz" not in values for values in transmitters)
    if word.casefold() == "mean" and lacks_rate:
        raise SceneError('judged_power = "mean" needs prf_hz on every pulsed transmitter', "judged_power")
    return cast(JudgedPower, word.casefold())
