"""Gauss-Legendre rules over the sphere, on panels that are also split at a model's landmarks.

The landmarks move with the model's parameters, so an integral's gradient includes the motion of its steps.
"""

import math
from collections.abc import Callable
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array, lax

from jaxpattern.patterns.model import landmarks_of
from jaxpattern.special.numerics import angle_from, from_db
from jaxpattern.special.trig import cos_deg, sin_deg

_BLOCK_POINTS = 2**17


class Rule(NamedTuple):
    """Angles in degrees, and weights that give a mean over the sphere."""

    angles: Array
    weights: Array


def azimuth_rule(landmarks: Array, step: float, limit: int = 180) -> Rule:
    """Out to `limit` on each side."""
    angles, widths = _panels(-limit, limit, landmarks, step)
    return Rule(angles, widths / 360)


def elevation_rule(landmarks: Array, step: float) -> Rule:
    """From pole to pole."""
    angles, widths = _panels(-90, 90, landmarks, step)
    return Rule(angles, jnp.radians(widths) * cos_deg(angles) / 2)


def sphere_rules(antenna: Any, step: float) -> tuple[Rule, Rule]:
    """An antenna's rules in azimuth and in elevation."""
    return azimuth_rule(landmarks_of(antenna, 0), step), elevation_rule(landmarks_of(antenna, 1), step)


def off_axis_rule(landmarks: Array, step: float, limit: int = 180) -> Rule:
    """From the boresight out to `limit`, for a pattern that is the same all round its axis."""
    angles, widths = _panels(0, limit, landmarks, step)
    return Rule(angles, jnp.radians(widths) * sin_deg(angles) / 2)


def _panels(low: int, high: int, landmarks: Array, step: float) -> tuple[Array, Array]:
    regular = np.linspace(low, high, 4 * math.ceil((high - low) / step / 4) + 1)
    # Just off round numbers: a step exactly on a fixed edge would have no panel on one side to move into.
    regular[1:-1] *= 1 + 1.7e-5
    # Whatever is known of a model, its beam is likely to be at 0°, and may be narrow.
    near_zero = np.outer([-1, 1], np.geomspace(math.e / 2000, math.e, 24)).ravel()
    landmarks = angle_from(jnp.zeros(()), jnp.concatenate([landmarks, near_zero]))
    landmarks = jnp.where(landmarks <= low, low, jnp.where(landmarks >= high, high, landmarks))
    edges = jnp.sort(jnp.concatenate([regular, landmarks]))
    nodes, weights = np.polynomial.legendre.leggauss(4)
    half_widths = jnp.diff(edges)[:, None] / 2
    return (edges[:-1, None] + half_widths * (1 + nodes)).ravel(), (half_widths * weights).ravel()


def by_rows(compute: Callable[[Array], Any], rows: Array, columns: int) -> Any:
    """`compute` of each row of a grid, a few at a time, so that memory stays small in reverse mode too."""
    batch = min(max(_BLOCK_POINTS // columns, 1), rows.shape[0])
    padded = jnp.pad(rows, (0, -rows.shape[0] % batch), "edge").reshape(-1, batch, 1)
    results = lax.map(jax.checkpoint(compute), padded)
    return jax.tree.map(lambda result: result.ravel()[: rows.shape[0]], results)


def grid_mean(level_db: Callable[[Array, Array], Array], across: Rule, down: Rule) -> Array:
    """The mean power of `level_db`, which takes a row of the first rule and a column of the second."""

    def row_means(rows: Array) -> Array:
        return from_db(level_db(across.angles, rows)) @ across.weights

    return by_rows(row_means, down.angles, across.angles.size) @ down.weights
