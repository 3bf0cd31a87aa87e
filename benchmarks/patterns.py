"""Time 10⁶ angles against the same formula in vectorised NumPy and SciPy: python benchmarks/patterns.py"""

import math
import time
from collections.abc import Callable

import jax
import numpy as np
from scipy import optimize, special

import jaxpattern as jp

ANGLES = 10**6
BEAMWIDTH = 1.4
ROUNDS = 9
# Results must agree within the first figure wherever they are above the second, in dB.
AGREEMENT = {np.float32: (0.02, -60), np.float64: (1e-6, -100)}

Pattern = Callable[[np.ndarray], np.ndarray]


def phase(k: float, angle: np.ndarray) -> np.ndarray:
    return math.pi * k / BEAMWIDTH * np.sin(angle * (math.pi / 180))


def distance_from_axis(angle: np.ndarray) -> np.ndarray:
    return np.abs(angle - 360 * np.rint(angle / 360))


def cosine_squared(angle: np.ndarray) -> np.ndarray:
    mu = phase(83.2, angle)
    return 20 * np.log10(np.abs(math.pi**2 * np.sin(mu) / (mu * (math.pi**2 - mu * mu))))


def numpy_mask() -> Pattern:
    """Table 6's peak mask for cos², with its break found outside the timing."""
    edge = optimize.brentq(lambda angle: cosine_squared(angle) + 22.3, 0.1, 1.3 * BEAMWIDTH)

    def mask(angle: np.ndarray) -> np.ndarray:
        distance = distance_from_axis(angle)
        skirt = np.maximum(-26.882 * np.log(1.962 / BEAMWIDTH * distance), -60)
        return np.where(distance <= edge, cosine_squared(distance), skirt)

    return mask


def scipy_dish(angle: np.ndarray) -> np.ndarray:
    """Table 10's n = 2 row at −30 dB."""
    pedestal = float(np.polyval([0.0022, -0.032, 0.38, 1.1], 4.7)) / 10
    k = float(np.polyval([0.0019, -0.052, 0.492, -2.63, 74.9], 4.7))
    share = pedestal / (pedestal + (1 - pedestal) / 3)
    distance = distance_from_axis(angle)
    u = phase(k, distance)
    field = (2 * share * special.jv(1, u) + 48 * (1 - share) * special.jv(3, u) / (u * u)) / u
    return np.where(distance > 90, -60, 20 * np.log10(np.abs(field)))


def best_seconds(work: Callable[[], object]) -> float:
    times = []
    for _ in range(ROUNDS):
        start = time.perf_counter()
        work()
        times.append(time.perf_counter() - start)
    return min(times)


def compare(name: str, model: jp.Aperture, baseline: Pattern, dtype: type) -> None:
    angles = np.random.default_rng(0).uniform(-180, 180, ANGLES).astype(dtype)
    with jax.enable_x64(dtype is np.float64), np.errstate(all="ignore"):
        on_device = jax.device_put(angles)
        ours, theirs = np.asarray(model(on_device)), baseline(angles)
        tolerance, lowest = AGREEMENT[dtype]
        if ours.dtype != theirs.dtype or not np.abs(ours - theirs)[theirs > lowest].max() < tolerance:
            raise SystemExit(f"{name}: the two sides disagree in {dtype.__name__}")
        our_time = best_seconds(lambda: model(on_device).block_until_ready())
        their_time = best_seconds(lambda: baseline(angles))
    times = f"{our_time * 1e3:7.2f} ms  {their_time * 1e3:7.1f} ms  {their_time / our_time:6.1f}x"
    print(f"{name:27}{dtype.__name__:9}{times}")


def main() -> None:
    print(f"JAX {jax.__version__} on {jax.devices()[0]}, NumPy {np.__version__}")
    print(f"{'':36}{'jaxpattern':>10}  {'baseline':>10}  {'ratio':>7}")
    for dtype in AGREEMENT:
        compare("rectangular mask", jp.rectangular(BEAMWIDTH, n=2, envelope="peak"), numpy_mask(), dtype)
        compare("circular pedestal pattern", jp.circular(BEAMWIDTH, sll=-30), scipy_dish, dtype)


if __name__ == "__main__":
    main()
