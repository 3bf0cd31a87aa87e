"""The fit's cases for a GPU. Fits run in float64."""

from functools import cache, partial
from unittest import mock

import jax
import numpy as np

import fitting
from fitting.solver import compiled, search
from tests.gpu.cases import case

ANGLES = np.linspace(-15, 15, 601)
GAINS = 10 * np.log10(np.sinc(ANGLES / 2) ** 2 + 1e-4) + np.random.default_rng(0).normal(0, 0.3, (48, 601))


@case("`solve` under `vmap`, 1,000 cuts of 601 points", most_mb=1000, gradient_mb=2000, is_double=True)
def solve():
    def beamwidth(gain_db):
        return fitting.solve(ANGLES, gain_db, model="circular", fixed={"n": 2}).params["beamwidth"]

    return jax.vmap(beamwidth), (np.resize(GAINS, (1000, ANGLES.size)),)


@cache
def batch_calls():
    """What `fit_many` would hand to the device in each of its stages, which NumPy runs here instead."""
    calls = []

    class HandedOver(Exception):
        pass

    def runner(*stage):
        with mock.patch.object(compiled, "_in_chunks", side_effect=HandedOver) as device:
            try:
                compiled.compiled(*stage)
            except HandedOver:
                calls.append(device.call_args.args)
        return search.directly(*stage)

    with mock.patch("fitting.batch.compiled", runner):
        fitting.fit_many(ANGLES, GAINS, model="rectangular")
    return [(partial(compiled._in_chunks, *call[:3]), call[3:]) for call in calls]


@case("`fit_many`'s search, 4,096 cuts a call", most_mb=2000, is_double=True)
def batch_search():
    return batch_calls()[0]


@case("`fit_many`'s refinement, 4,096 cuts a call", most_mb=2000, is_double=True)
def batch_refinement():
    return batch_calls()[1]
