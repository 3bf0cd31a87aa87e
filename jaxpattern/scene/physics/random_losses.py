"""Losses that differ from trial to trial: shadowing, a spread of power, clutter and building entry.

Each draw belongs to one station and one trial, and holds for all of that station's links.
"""

import functools
import inspect
from collections.abc import Callable
from typing import Any

import jax
import jax.numpy as jnp
from jax import Array
from jax.scipy.special import ndtri

from jaxpattern.propagation import clutter, p2108_slant, p2108_terrestrial, p2109
from jaxpattern.scene.model import keys
from jaxpattern.scene.model.sampling import Draw, Instants, key_for, threefry
from jaxpattern.scene.model.stations import Stations
from jaxpattern.scene.physics import geometry
from jaxpattern.scene.physics.link_end import START, LinkEnd
from jaxpattern.special.numerics import from_db, power_db

# P.2108 allows for clutter at both ends of a path only from this length up.
_BOTH_ENDS_KM = 1.0
# A draw has 24 bits, and neither end of its range has a finite loss.
_RAREST_PERCENT = 100 * 2.0**-23


def has_random_losses(station: Stations) -> bool:
    return station.has(*keys.SPREADS) or bool(station.clutter or station.building)


def random_losses_db(source: LinkEnd, victim: LinkEnd, sight: geometry.Sight, instant: Instants) -> Any:
    """The sum of both ends' losses, of which a power below its nominal value is one."""
    mhz, km = source.frequency.rounded(), sight.distance / 1000
    total: Any = 0.0
    is_second = source.station.clutter == "p2108"
    for end, direction, shortest_km in (
        (source, sight.outward, clutter.SHORTEST_KM),
        (victim, sight.back, _BOTH_ENDS_KM if is_second else clutter.SHORTEST_KM),
    ):
        station = end.station
        for key, purpose in zip(keys.SPREADS, (Draw.SHADOWING, Draw.POWER), strict=True):
            if station.has(key):
                total += station.values[key] * ndtri(_percent(end, instant, purpose) / 100)
        if station.clutter == "p2108":
            loss = p2108_terrestrial(mhz, jnp.maximum(km, shortest_km), _percent(end, instant, Draw.CLUTTER))
            total += jnp.where(km < shortest_km, 0, loss)
        elif station.clutter:
            elevation = jnp.clip(geometry.angles(direction)[1], 0, 90)
            total += p2108_slant(mhz, elevation, _percent(end, instant, Draw.CLUTTER))
        if station.building:
            total += _building_db(end, mhz, geometry.angles(direction)[1], instant)
    return total


def wants_key(path_loss: Callable[..., Any] | None) -> bool:
    """Whether a function has an argument named ``key`` without a default."""
    # JAX wraps a functools.partial in an object that hides its signature, but has its three attributes.
    inner: Any = getattr(path_loss, "func", None)
    if hasattr(inner, "keywords"):
        path_loss = functools.partial(inner.func, *inner.args, **inner.keywords)
    try:
        argument = path_loss and inspect.signature(path_loss).parameters.get("key")
    except (TypeError, ValueError):
        return False
    return argument is not None and argument.default is argument.empty


def link_key(source: LinkEnd, victim: LinkEnd, instant: Instants) -> Array:
    """A JAX random key for one link in one trial."""
    trial = jnp.asarray(instant.trial if source.world.is_random else START.trial)
    of_source = jnp.stack(threefry(key_for(source.world.key, Draw.PATH), trial, source.number))
    words = threefry(of_source, victim.number, jnp.zeros_like(victim.number))
    return jax.random.wrap_key_data(jnp.stack(words), impl="threefry2x32")


def _percent(end: LinkEnd, instant: Instants, purpose: Draw) -> Array:
    if not end.world.is_random:
        return jnp.asarray(end.world.loss_percentile, float)
    return jnp.clip(100 * end.draw(instant, purpose), _RAREST_PERCENT, 100 - _RAREST_PERCENT)


def _building_db(end: LinkEnd, mhz: Array, elevation: Array, instant: Instants) -> Array:
    """A trial puts a station indoors or not. Without trials, that share of its power crosses the wall."""
    percent, station = _percent(end, instant, Draw.BUILDING), end.station
    loss = p2109(mhz, percent, building=str(station.building), elevation_deg=elevation)
    if not station.has("indoor_share"):
        return loss
    share = station.indoor_share
    if end.world.is_random:
        # The product carries the NaN of a traced share that is out of range.
        return jnp.where(end.draw(instant, Draw.INDOORS) < share, loss, 0 * share)
    return -power_db(1 - share + share * from_db(-loss))
