"""The instants at which a scene is evaluated, and the random numbers of a Monte Carlo trial."""

import dataclasses
import enum
import math
from typing import Any, NamedTuple

import jax.numpy as jnp
import numpy as np
from jax import Array

from jaxpattern.scene.model import keys
from jaxpattern.scene.model.errors import SceneError
from jaxpattern.scene.model.exact import rounding_error
from jaxpattern.scene.model.limits import require_values
from jaxpattern.special.numerics import is_traced

_PURPOSES_FOR_KEY = 6
_ROTATIONS = (13, 15, 26, 6), (17, 29, 16, 24)


class Instants(NamedTuple):
    """Times in seconds with their rounding errors, trial numbers, and a weight that is 0 for padding."""

    time: Any
    rounding: Any
    trial: Any
    weight: Any

    @classmethod
    def at(cls, times: Any, trials: Any = 0) -> "Instants":
        shape = np.shape(times)
        rounding = np.broadcast_to(np.float32(rounding_error(times)), shape)
        return cls(times, rounding, np.broadcast_to(trials, shape).astype(np.uint32), np.ones(shape, bool))


@dataclasses.dataclass(frozen=True)
class Sampling:
    """Steps through time, Monte Carlo trials, or the single instant 0."""

    duration_s: float | None = None
    step_s: float | None = None
    trials: int | None = None
    seed: int = 0
    random_activity: bool = False

    @property
    def count(self) -> int:
        if self.duration_s is None or self.step_s is None:
            return self.trials or 1
        # 4.8/0.002 is a hair over 2400 in floating point, and the instant 4.8 is not below 4.8.
        return max(1, math.ceil(self.duration_s / self.step_s * (1 - 1e-12)))

    def times(self) -> np.ndarray:
        """Seconds. Trials fall at 0, or at random within the duration if there is one."""
        if self.trials and self.duration_s:
            return np.random.default_rng(self.seed).uniform(0, self.duration_s, self.trials)
        return np.arange(self.count) * (self.step_s or 0.0)

    def key(self) -> np.ndarray:
        """The seed as a Threefry key, whatever JAX's settings."""
        return np.array([self.seed >> 32, self.seed & 0xFFFFFFFF], np.uint32)


def make_sampling(
    duration_s: Any = None,
    step_s: Any = None,
    trials: Any = None,
    seed: Any = 0,
    random_activity: Any = False,
) -> Sampling:
    if is_traced((duration_s, step_s, trials, seed)):
        raise SceneError("duration_s, step_s, trials and seed cannot be traced: pass times to aggregate")
    if step_s is not None and trials is not None:
        raise SceneError("give either step_s, to step through time, or trials, for Monte Carlo", "trials")
    if trials is None and (duration_s is None) != (step_s is None):
        given, missing = ("duration_s", "step_s") if step_s is None else ("step_s", "duration_s")
        raise SceneError(f"{given} needs {missing} as well", given)
    if keys.flag("random_activity", random_activity) and trials is None:
        raise SceneError("random_activity needs trials as well", "random_activity")
    duration_s, step_s = (
        None if value is None else keys.one_number(key, value, keys.POSITIVE)
        for key, value in (("duration_s", duration_s), ("step_s", step_s))
    )
    if step_s is not None:
        require_values(duration_s / step_s, "the instants", "lengthen step_s or use Monte Carlo", "step_s")
    if trials is not None:
        trials = keys.whole_number("trials", trials, 1)
        require_values(trials, "the trials", "run fewer, with several seeds", "trials")
    return Sampling(duration_s, step_s, trials, keys.whole_number("seed", seed, 0), bool(random_activity))


class Draw(enum.IntEnum):
    """What a random number is for."""

    SCAN_PHASE = 0
    BEAM_PHASE = 1
    AZIMUTH = 2
    RADIUS = 3
    BEARING = 4
    ACTIVITY = 5
    SHADOWING = 6
    POWER = 7
    CLUTTER = 8
    BUILDING = 9
    INDOORS = 10
    WEATHER = 11
    PATH = 12
    # A path's key counts stations in its own way, so it shares its six purposes with no other.
    USER_RADIUS = 18
    USER_BEARING = 19


def key_for(key: Array, purpose: Draw) -> Array:
    """Each six purposes share a key, so that adding one leaves the others' draws as they were."""
    family = purpose // _PURPOSES_FOR_KEY
    return key ^ np.array([family * 0x9E3779B9 % 2**32, 0], np.uint32) if family else key


def uniform(key: Array, trial: Array, station: Array, purpose: Draw) -> Array:
    """A number in [0, 1) that depends only on the arguments: not on blocks, devices or precision."""
    counter = station * _PURPOSES_FOR_KEY + purpose % _PURPOSES_FOR_KEY
    bits, _ = threefry(key_for(key, purpose), jnp.asarray(trial), counter)
    return (bits >> 8).astype(jnp.int32).astype(float) * 2.0**-24


def threefry(key: Array, first: Array, second: Array) -> tuple[Array, Array]:
    """Threefry-2x32, JAX's own generator, unrolled: on a CPU JAX runs it as a loop, which does not fuse."""
    words = key[0], key[1], key[0] ^ key[1] ^ np.uint32(0x1BD11BDA)
    first, second = first + words[0], second + words[1]
    for block in range(5):
        for shift in _ROTATIONS[block % 2]:
            first = first + second
            second = ((second << shift) | (second >> (32 - shift))) ^ first
        first, second = first + words[(block + 1) % 3], second + words[(block + 2) % 3] + (block + 1)
    return first, second
