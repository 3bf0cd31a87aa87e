"""The share of a transmitter's power that a receiver accepts, for any kind of emission and filter."""

import functools
from collections.abc import Mapping
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from jaxpattern.scene.model import equipment, keys
from jaxpattern.scene.model.equipment import JudgedPower
from jaxpattern.scene.model.errors import SceneError
from jaxpattern.scene.model.stations import Stations, make_stations
from jaxpattern.scene.physics.link_end import LinkEnd
from jaxpattern.scene.physics.spectrum import pulses
from jaxpattern.scene.physics.spectrum.curves import Values, emission, response
from jaxpattern.scene.physics.spectrum.segments import product_integrals
from jaxpattern.special.fusion import once
from jaxpattern.special.numerics import nan_unless
from jaxpattern.special.polynomial import fresh

# Bands that share less than this part of their detuning only touch.
TOUCHING = 4 * float(jnp.finfo(jnp.float32).eps)
_TOUCHING_IN_FLOAT64 = 1e-11
# The transmitters of one group that agree in these keys have one spectrum.
SPECTRUM_KEYS = ("bandwidth_mhz", "aclr_db", *keys.PULSE)
_KEYS = {
    "transmitter": (*SPECTRUM_KEYS, "emission_mask"),
    "receiver": ("bandwidth_mhz", "acs_db", "selectivity"),
}


def accepted_share(source: LinkEnd, victim: LinkEnd, detuning_mhz: Array) -> Array:
    """The linear share of the power. `detuning_mhz` is the transmitter's centre less the receiver's."""
    return _share(_values(source.station), _values(victim.station), detuning_mhz, source.world.judged_power)


def rejection(
    transmitter: Stations | Mapping[str, Any],
    receiver: Stations | Mapping[str, Any],
    offset_mhz: Any,
    *,
    judged_power: JudgedPower = "peak",
) -> Array:
    """How much of a transmitter's power a receiver rejects, against the offset between their centres.

    This is the frequency-dependent rejection of ITU-R SM.337, as a scene applies it to each link. It works
    under `jit`, `vmap` and `grad`.

    Args:
        transmitter: Stations from `transmitters`, or a dictionary of their keys. Those that count are
            `bandwidth_mhz`, `emission_mask`, `aclr_db` and the keys of a pulse.
        receiver: Stations from `receivers`, or a dictionary of their keys. Those that count are
            `bandwidth_mhz`, `selectivity` and `acs_db`.
        offset_mhz: The transmitter's centre frequency less the receiver's, in MHz.
        judged_power: Whether a pulse's "peak" or "mean" power is judged. The mean includes the duty cycle.

    Returns:
        `power_dbm` less the accepted power, in dB: positive where power is rejected, and infinite where none
        is accepted. Its shape is that of the offsets, broadcast with keys that differ between stations.

    Example:
        >>> from jaxpattern import scene
        >>> station, radar = {"bandwidth_mhz": 20, "aclr_db": 45}, {"bandwidth_mhz": 1}
        >>> [round(float(db), 1) for db in scene.rejection(station, radar, [0, 25])]
        [13.0, 58.0]
    """
    source, victim = _as_stations("transmitter", transmitter), _as_stations("receiver", receiver)
    judged_power = equipment.checked_judged_power(judged_power, [source.values])
    given = _values(source), _values(victim), keys.numbers("offset_mhz", offset_mhz)
    shapes = [np.shape(x) for side in given[:2] for key, x in side.items() if key not in keys.SHARED_LISTS]
    try:
        shape = np.broadcast_shapes(np.shape(given[2]), *shapes)
    except ValueError:
        raise SceneError(
            f"offsets of shape {np.shape(given[2])} do not match {source.count} transmitter(s) and "
            f"{victim.count} receiver(s): choose one of each with take, or give the offsets as a column"
        ) from None
    return _rejection(*fresh(given), shape, judged_power)


def _as_stations(role: str, given: Any) -> Stations:
    if isinstance(given, Mapping):
        place = {} if any(key in given for key in ("position_m", *keys.frame(given))) else keys.FLAT
        unused = dict.fromkeys([*place, *["power_dbm"] * (role == "transmitter")], 0.0)
        return make_stations(role, unused | dict(given))
    if not isinstance(given, Stations) or given.role != role:
        raise SceneError(f"{role} must be made by {role}s(...), or be a dictionary of its keys", role)
    return given


@functools.partial(jax.jit, static_argnums=(3, 4))
def _rejection(
    sent: Values, heard: Values, offset_mhz: Array, shape: tuple[int, ...], judged_power: JudgedPower
) -> Array:
    def flattened(value: Any, allowed: keys.Range = keys.ANY) -> Array:
        value = jnp.asarray(value).astype(float)
        return jnp.broadcast_to(nan_unless(allowed.holds(value), value), shape).ravel()

    def columns(values: Values, role: str) -> Values:
        ranges = keys.COLUMNS[role]
        return {key: flattened(value, ranges[key]) for key, value in values.items() if key in ranges}

    def one_share(of_source: Values, of_victim: Values, detuning_mhz: Array) -> Array:
        return _share({**sent, **of_source}, {**heard, **of_victim}, detuning_mhz, judged_power)

    rows = columns(sent, "transmitter"), columns(heard, "receiver"), flattened(offset_mhz)
    share = jax.vmap(one_share)(*rows).reshape(shape)
    return jnp.where(share == 0, jnp.inf, 0 - 10 * jnp.log10(jnp.where(share == 0, 1, share)))


def _values(station: Stations) -> Values:
    return {key: station.values[key] for key in _KEYS[station.role] if station.has(key)}


def _share(sent: Values, heard: Values, detuning_mhz: Array, judged_power: JudgedPower) -> Array:
    if {*sent, *heard} == {"bandwidth_mhz"}:
        return _band_overlap(sent.get("bandwidth_mhz"), heard["bandwidth_mhz"], jnp.abs(detuning_mhz))
    sent, heard, detuning_mhz = jax.tree.map(
        lambda value: jnp.asarray(value).astype(float), (sent, heard, detuning_mhz)
    )
    is_valid = equipment.is_sound(sent) & equipment.is_sound(heard) & ~jnp.isnan(detuning_mhz)
    return once(nan_unless(is_valid, _shaped_share(sent, heard, detuning_mhz, judged_power)))


def _band_overlap(emitted_mhz: Array | None, passband_mhz: Array, detuning_mhz: Array) -> Array:
    """For a flat band or a single carrier, and a filter that passes nothing outside its own band."""
    if emitted_mhz is None:
        is_passed = detuning_mhz <= passband_mhz / 2
        return nan_unless(~jnp.isnan(detuning_mhz), is_passed.astype(passband_mhz.dtype))
    common = jnp.minimum(emitted_mhz, passband_mhz)
    common = jnp.minimum(common, (emitted_mhz + passband_mhz) / 2 - detuning_mhz)
    # Adjacent channels touch, and the rounding of their edges must not leak from one into the other.
    return jnp.where(common <= TOUCHING * detuning_mhz, 0, common) / emitted_mhz


def _shaped_share(sent: Values, heard: Values, detuning_mhz: Array, judged_power: JudgedPower) -> Array:
    passed = response(heard)
    if not sent:
        return passed.value_at(detuning_mhz)
    # Edges that touch are moved apart by more than their rounding, as for flat bands.
    detuning_mhz *= 1 + (TOUCHING if detuning_mhz.dtype == jnp.float32 else _TOUCHING_IN_FLOAT64)
    is_pulsed = "pulse_width_us" in sent
    mask = emission(sent) if "emission_mask" in sent or "aclr_db" in sent or not is_pulsed else None
    if mask is None and judged_power == "peak":
        return pulses.peak_share(pulses.Pulse.of(sent), None, passed, detuning_mhz)
    if mask is None:
        return pulses.energy_share(pulses.Pulse.of(sent), passed, detuning_mhz) * equipment.duty_cycle(sent)
    share = product_integrals(mask.shifted(detuning_mhz), passed).sum() / mask.area()
    if not is_pulsed:
        return share
    if judged_power == "mean":
        return share * equipment.duty_cycle(sent)
    masked, bare = (
        pulses.peak_share(pulses.Pulse.of(sent), one, passed, detuning_mhz) for one in (mask, None)
    )
    # Only the pulse's own edges add as fields. Whatever a mask has above them is noise, and adds as a power.
    return jnp.minimum(masked, bare + share)
