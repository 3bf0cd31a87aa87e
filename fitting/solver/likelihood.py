"""How likely a cut is under a curve. Arrays are rows by lanes by points, in NumPy or in JAX.

Residuals are in field. Their variance has three parts: noise in dB, which grows with the field; receiver
noise that fades; and *scatter*, the field that the antenna radiates and the model does not. The scatter's
power is a smooth function of the distance from the beam, estimated from the residuals. It repeats from point
to point, so its points count for little. The measured peak and half-power points, the *anchors*, have no
scatter. They count as far as there is any: a cut that the model explains is fitted by its points alone.
"""

from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

from fitting.solver import constants as c
from fitting.solver.driver import Linearized
from fitting.solver.problem import PEAK, REFERENCE, Anchors, Kernel, Points
from fitting.solver.quotient import quotient
from jaxpattern.measure.rows import NEPERS_PER_DB, backend, divide
from jaxpattern.special.fusion import sums
from jaxpattern.special.logarithm import log as vectorising_log

_TINY = 1e-24
_MOST_FUSED_ROWS = 7


class Scatter(NamedTuple):
    """Variances of a point of unit weight: of its level in nepers, of its field, and of the scatter by knot.

    `flawed` runs from 0, where the misfit near the beam is all noise, to 1, where it is all scatter.
    `anchored` likewise says how far the measured beam must hold the fit.
    """

    relative: Any
    fading: Any
    powers: Any
    flawed: Any
    anchored: Any


class Memory(NamedTuple):
    """What a reweighting leaves, at the points and the anchors. `age` counts the reweightings."""

    residuals: Any
    weights: Any
    variances: Any
    scatter: Scatter
    age: Any


class Targets(NamedTuple):
    """The points of some rows, then their anchors. `shares` is each point's share in each knot."""

    coordinates: Any
    fields: Any
    weights: Any
    shares: Any
    counts: Any
    anchor_weights: Any
    noise: Any
    white: Any
    has_beam: np.ndarray
    has_noise: np.ndarray

    @classmethod
    def of(cls, points: Points, anchors: Anchors) -> "Targets":
        xp, nothing = backend(*points, *anchors), 0 * anchors.fields

        def joined(first: Any, second: Any) -> Any:
            return xp.concatenate([first, second], axis=-1)

        weights = steering_weights(points, anchors)
        distances = xp.clip(joined(points.distances, nothing), c.KNOTS[0], c.KNOTS[-1])[:, None]
        octaves, knots = log(distances) / float(np.log(2)), np.log2(c.KNOTS).astype(weights.dtype)
        shares = xp.maximum(1 - xp.abs(octaves - knots[:, None]), 0) * (weights > 0)
        # The last anchor holds only the noise, and the others only the beam.
        from_end = np.arange(weights.shape[-1])[::-1]
        return cls(
            xp.moveaxis(joined(points.coordinates, anchors.coordinates), 1, 0)[:, :, None],
            # Noise that is even in dB raises the mean field a little.
            joined(points.fields * xp.exp(-(anchors.noise[:, None] ** 2) / 2), anchors.fields)[:, None],
            weights,
            shares,
            shares.sum(axis=-1)[:, None],
            joined(0 * points.weights, anchors.weights)[:, None],
            anchors.noise[:, None],
            anchors.white[:, None],
            (from_end > 0).astype(weights.dtype),
            ((from_end == 0) | (from_end >= nothing.shape[-1])).astype(weights.dtype),
        )


class Curves(NamedTuple):
    """A curve with the labels of each lane."""

    kernel: Kernel
    labels: Mapping[str, Any]
    constants: Any

    def power(self, numbers: Any, coordinates: Any) -> Any:
        """The beam's power, relative to the measured peak and without the receiver's noise."""
        values, gain = self._values(numbers)
        return gain * self.kernel.curve.power(values, coordinates, self.constants)

    def with_slopes(self, numbers: Any, coordinates: Any) -> tuple[Any, list[Any]]:
        """`power`, and its derivative in each of the solver's numbers but the noise."""
        (values, gain), (curve, names, scales) = self._values(numbers), self.kernel
        power, slopes = curve.with_slopes(values, coordinates, self.constants, names[:-2])
        chains = [
            gain * (values[name] if scale == "log" else 0.5 / values[name] if scale == "square" else 1)
            for name, scale in zip(names[:-2], scales, strict=False)
        ]
        slopes = [chain * slope for chain, slope in zip(chains, slopes, strict=True)]
        return gain * power, [*slopes, (2 * NEPERS_PER_DB * gain) * power]

    def _values(self, numbers: Any) -> tuple[dict[str, Any], Any]:
        xp = backend(numbers)
        # The offset keeps a square root's slope finite at 0.
        outward = {"linear": lambda x: x, "log": xp.exp, "square": lambda x: xp.sqrt(x + 1e-8)}
        values = {name: label[..., None] for name, label in self.labels.items()}
        for index, (name, scale) in enumerate(zip(*self.kernel[1:], strict=True)):
            values[name] = outward[scale](numbers[..., index, None])
        return values, xp.exp(2 * NEPERS_PER_DB * (values[PEAK] - values[REFERENCE]))


class Likelihood(NamedTuple):
    """Some lanes of candidates against each row.

    Where the misfit is all scatter, the anchors count `hold` times. A search holds them loosely, so that an
    exact model can leave them for the better answer of its sidelobes.
    """

    curves: Curves
    targets: Targets
    hold: float = c.HOLD

    def blank(self, numbers: Any) -> Memory:
        """The memory before the first reweighting, under which no point is an outlier."""
        xp, lanes = backend(numbers), numbers.shape[:-1]
        one, points, knots = (
            xp.ones((*lanes, *last), numbers.dtype)
            for last in ((), self.targets.fields.shape[-1:], (len(c.KNOTS),))
        )
        return Memory(points, points, points, Scatter(one, one, knots, one, one), 0 * one)

    def evaluate(self, numbers: Any, memory: Memory) -> Linearized:
        """Estimate the scatter from the residuals at `numbers`, and linearise under the new weights."""
        xp, (fields, slopes) = backend(numbers), self.linearize(numbers)
        residuals = fields - self.targets.fields
        scatter = self.estimate_scatter(fields, numbers[..., -1], memory.variances)
        # On the edge of being flawed a fit can swing to and fro, so late estimates count ever less.
        share = c.FREE_REWEIGHTINGS / xp.maximum(memory.age, c.FREE_REWEIGHTINGS)
        shares = Scatter(share, share, share[..., None], share, share)
        scatter = Scatter(
            *(s * a + (1 - s) * b for s, a, b in zip(shares, scatter, memory.scatter, strict=True))
        )
        new = self.reweigh(fields, scatter)._replace(age=memory.age + 1)
        matrix = weighted_products([*slopes, residuals], new.weights)
        old_cost = (memory.weights * residuals**2).sum(axis=-1)
        return Linearized(matrix[..., -1, -1], old_cost, matrix[..., -1, :-1], matrix[..., :-1, :-1], new)

    def fields(self, numbers: Any, power: Any = None) -> Any:
        """The model's field with the receiver's noise. `power` is the beam's, if that is at hand."""
        power = self.curves.power(numbers, self.targets.coordinates) if power is None else power
        total = self.targets.has_beam * power + self.targets.has_noise * numbers[..., -1:]
        return backend(total).sqrt(total + _TINY)

    def linearize(self, numbers: Any) -> tuple[Any, list[Any]]:
        """`fields`, and their derivative in each of the solver's numbers."""
        power, slopes = self.curves.with_slopes(numbers, self.targets.coordinates)
        fields = self.fields(numbers, power)
        per_power = 0.5 / fields
        per_beam = self.targets.has_beam * per_power
        return fields, [*(slope * per_beam for slope in slopes), self.targets.has_noise * per_power]

    def reweigh(self, fields: Any, scatter: Scatter) -> Memory:
        """The weights under this scatter. An outlier pulls no harder than a point at its threshold."""
        xp, targets, powers = backend(fields), self.targets, scatter.powers
        residuals = fields - targets.fields
        white = divide(scatter.relative[..., None] * fields**2 + scatter.fading[..., None], targets.weights)
        # The main lobe has as much scatter as the lobes beside it, though the fit absorbs it there.
        near = powers[..., : c.NEAR_KNOTS].max(axis=-1, keepdims=True)
        repeated = xp.maximum(powers, near) * xp.maximum(targets.counts / c.SAMPLES_PER_KNOT, 1)
        variances, tempered = (white + _between_knots(a, targets.shares) for a in (powers, repeated))
        own = quotient(1.0, xp.maximum(tempered, residuals**2 / c.OUTLIER))
        grip = self.hold * scatter.anchored[..., None] ** 3
        weights = xp.where(targets.weights > 0, own, grip * targets.anchor_weights)
        return Memory(residuals, weights, variances, scatter, 0 * scatter.flawed)

    def estimate_scatter(self, fields: Any, floor: Any, variances: Any) -> Scatter:
        """Split the misfit at each knot into noise and scatter. `variances` tell the outliers."""
        xp, targets, counts = backend(fields), self.targets, self.targets.counts
        squares = xp.minimum((fields - targets.fields) ** 2, c.OUTLIER * variances) * targets.weights
        misfit, signal, weight = (
            matmul(a, targets.shares.mT) / xp.maximum(counts, 1)
            for a in (squares, fields**2, targets.weights)
        )
        spare, is_few = xp.maximum(counts[..., 0] - 2.5, 1), _is_within(counts[..., 0], c.FEW_POINTS, 0.5)
        # The last near knot has points only if the cut reaches past the main lobe's skirts.
        has_lobes = self.curves.kernel.curve.has_sidelobes * (counts[..., c.NEAR_KNOTS - 1] > 0.1)
        relative = self._noise(misfit, signal, floor, spare, is_few, has_lobes)
        ratios = c.SCATTER_RATIO + c.SCATTER_RATIO_OF_FEW * (1 / spare[..., None] + 1 / xp.maximum(counts, 1))
        # The main lobe's own misfit set the noise, so chance needs no further allowance there.
        ratios = xp.where(np.arange(len(c.KNOTS)) == 0, 1.0, ratios)
        noise = ratios * relative[..., None] * signal

        is_far = (np.arange(len(c.KNOTS)) >= c.NEAR_KNOTS - 1) & (counts >= c.SAMPLES_PER_KNOT)
        fading = xp.where(is_far, xp.maximum(misfit - noise, 0), 1)
        # The derivative of `min` is 0/0 if the compiler works these out twice, and rounds them differently.
        fading = xp.take_along_axis(fading, xp.argmin(fading, axis=-1)[..., None], axis=-1)[..., 0]
        fading = xp.minimum(xp.minimum(fading, targets.white), c.FADING_SHARE * floor) * is_far.any(axis=-1)
        noise = noise + c.FADING_RATIO * fading[..., None]
        excess = xp.maximum(misfit - noise, 0)
        flawed = quotient(excess, excess + noise + _TINY)[..., : c.NEAR_KNOTS].max(axis=-1)
        # A few points on a main lobe can hide a wrong shape in noise, unless sidelobes bear the model out.
        proof = c.PROVING_RATIO * noise[..., 2] + c.PROVING_FADING_RATIO * fading
        is_unproven = _is_within((signal[..., 2] - floor) * has_lobes, proof)
        anchored = xp.maximum(flawed, is_unproven * is_few)
        return Scatter(relative, 1.5 * fading, divide(excess, weight), flawed, anchored)

    def _noise(self, misfit: Any, signal: Any, floor: Any, spare: Any, is_few: Any, has_lobes: Any) -> Any:
        """The variance of a level in nepers: the main lobe's misfit, as far as that can be noise."""
        xp, counts, measured = backend(misfit), self.targets.counts, self.targets.noise
        main = quotient(misfit[..., 0], signal[..., 0] + _TINY) * counts[..., 0] / spare
        left_over, level = (a[..., 2 : c.NEAR_KNOTS].mean(axis=-1) for a in (misfit, signal))
        beside = divide(left_over, level)
        # A misfit that is as large in dB on the sidelobes as on the main lobe is noise, however slow.
        is_even = _is_within(beside, c.EVEN_RATIO * main) * has_lobes
        is_even = is_even * (counts[..., :3].min(axis=-1) >= 3 * c.SAMPLES_PER_KNOT)
        # So is a slight misfit, unless a floor hides the sidelobes. Few points hardly show how large it is.
        slight = (NEPERS_PER_DB * c.SLIGHT_DB) ** 2
        is_slight = _is_within(left_over, 2 * slight * xp.maximum(level - floor, 0)) * has_lobes
        most = (c.MOST_NOISE_RATIO * (1 + xp.maximum(is_even, is_slight)) * measured) ** 2
        most = xp.maximum(most, is_few * is_slight * slight)
        least = xp.maximum(measured / 2, NEPERS_PER_DB * c.LEAST_NOISE_DB) ** 2
        least = xp.maximum(least, is_few * is_slight * xp.minimum(beside, slight))
        return xp.maximum(xp.minimum(main, most), least)


def steering_weights(points: Points, anchors: Anchors) -> Any:
    """The weights of the points that steer the fit, then 0 for each anchor, as rows by 1 by targets."""
    columns = [points.weights * (points.distances >= 0), 0 * anchors.fields]
    return backend(*columns).concatenate(columns, axis=-1)[:, None]


def robust_cost(residuals: Any, weights: Any) -> Any:
    """The weighted sum of squares along the last axis, in which outliers count linearly (Huber's)."""
    xp, squares = backend(residuals, weights), weights * residuals**2
    beyond = 2 * xp.sqrt(c.OUTLIER * xp.maximum(squares, c.OUTLIER)) - c.OUTLIER
    return xp.minimum(squares, beyond).sum(axis=-1)


def matmul(first: Any, second: Any) -> Any:
    """The product in full precision, which a GPU would otherwise give up in float32."""
    xp = backend(first, second)
    return first @ second if xp is np else xp.matmul(first, second, precision="highest")


def log(x: Any) -> Any:
    """The logarithm. XLA's own would stop a loop from vectorising."""
    return np.log(x) if backend(x) is np else vectorising_log(x)


def weighted_products(rows: list[Any], weights: Any) -> Any:
    """The matrix of the rows' weighted dot products."""
    xp = backend(*rows, weights)
    if xp is np or len(rows) > _MOST_FUSED_ROWS:
        matrix = xp.stack(xp.broadcast_arrays(*rows), axis=-2)
        return matmul(matrix * weights[..., None, :], matrix.mT)
    first, second = np.tril_indices(len(rows))
    places = np.zeros((len(rows), len(rows)), np.int32)
    places[first, second] = places[second, first] = range(first.size)
    terms = [rows[i] * weights * rows[j] for i, j in zip(first.tolist(), second.tolist(), strict=True)]
    return xp.stack(sums(*terms), axis=-1)[..., places]


def _is_within(value: Any, limit: Any, reach: float = 1.0) -> Any:
    """1 up to a limit, and 0 from `reach` times the limit further on. A step would make a fit swing."""
    xp, limit = backend(value, limit), limit + _TINY
    # Far from a limit of 0, the ratio's derivative would overflow.
    is_near = xp.abs(value - limit) < reach * limit
    ratio = quotient(xp.where(is_near, value, 0), limit)
    return xp.where(is_near, xp.minimum(1 + (1 - ratio) / reach, 1), value < limit)


def _between_knots(values: Any, shares: Any) -> Any:
    if backend(values, shares) is np:
        return values @ shares
    return sum(values[..., knot, None] * shares[:, None, knot] for knot in range(len(c.KNOTS)))
