"""What is compiled for a GPU. To add a case, decorate what returns a function and its arguments."""

from collections.abc import Callable
from typing import NamedTuple

import jax
import numpy as np

import jaxpattern as jp
from jaxpattern import scene
from jaxpattern.scene.engine.interference import pair_up
from jaxpattern.scene.engine.sharding import sharded_tally
from jaxpattern.scene.model.sampling import Instants

ANGLES = np.linspace(-180, 180, 10**6)
CUT = np.linspace(-180, 180, 3601)


class Case(NamedTuple):
    """``make`` gives a function and its arguments. ``most_mb`` bounds its scratch memory."""

    make: Callable
    most_mb: float
    is_double: bool


CASES: dict[str, Case] = {}


def case(name, most_mb, gradient_mb=None, is_double=False):
    """With ``gradient_mb``, also the gradient of the result's sum in the first argument."""

    def register(make):
        def with_gradient():
            function, arguments = make()
            return jax.value_and_grad(lambda *given: function(*given).sum()), arguments

        CASES[name] = Case(make, most_mb, is_double)
        if gradient_mb is not None:
            CASES[f"{name}, gradient"] = Case(with_gradient, gradient_mb, is_double)
        return make

    return register


def evaluated(model, *angles):
    return (lambda model, *angles: model(*angles)), (model, *angles)


@case("Rectangular mask, 10⁶ angles", most_mb=20, gradient_mb=100)
def rectangular_mask():
    return evaluated(jp.rectangular(1.4, sll=-28, envelope="average"), ANGLES)


@case("Circular curve, 10⁶ angles", most_mb=20, gradient_mb=100)
def circular_curve():
    return evaluated(jp.circular(1.4, sll=-30), ANGLES)


@case("Weighted 64 × 64 array, 3,601 directions", most_mb=20, gradient_mb=100)
def weighted_array():
    weights = np.random.default_rng(0).uniform(0.5, 1, (64, 64))
    return evaluated(jp.planar_array(64, 64, 0.5, 0.5, weights=weights), CUT, 0 * CUT)


@case("Array of 1,027 with integrated directivity, 3,601 directions", most_mb=100)
def free_array():
    return evaluated(jp.array(jp.hexagonal_layout(18), directivity="integrated"), CUT, 0 * CUT)


def radar_scene(**radar):
    """100,000 simulated stations at 10,000 instants."""
    east, north, up = np.random.default_rng(0).uniform([-2e4, -2e4, 10], [2e4, 2e4, 50], (100_000, 3)).T
    cuts = jp.rectangular(1.4, n=2, envelope="average"), jp.cosecant(4.8, end=30, tilt=2)
    return scene.build(
        frequency_mhz=2800,
        duration_s=10,
        step_s=0.001,
        transmitters=scene.transmitters(east_m=east, north_m=north, up_m=up, power_dbm=0 * up),
        receivers=scene.receivers(
            position_m=[0, 0, 20], antenna=jp.summed(*cuts, gain=33.5), rpm=12.5, bandwidth_mhz=1, **radar
        ),
    )


# One float for each of these 10⁹ links would be 4,000 MB.
@case("Scene of 10⁹ links, direct", most_mb=200, gradient_mb=1000)
def direct_scene():
    return scene.aggregate, (radar_scene().replace(method="direct"),)


@case("Scene of 10⁹ links, convolved", most_mb=200, gradient_mb=1000)
def convolved_scene():
    return scene.aggregate, (radar_scene(),)


@case("Scene of 10⁹ links, tilted and convolved", most_mb=300, gradient_mb=1000)
def tilted_scene():
    return scene.aggregate, (radar_scene(elevation_deg=2.0),)


@case("Scene of 10⁸ links, with masks and beams drawn toward users", most_mb=400, gradient_mb=2000)
def equipped_scene():
    study = radar_scene(selectivity=[[0, 0], [0.5, -3], [1, -20], [2, -60]])
    stations = study.transmitters[0].replace(
        antenna=jp.m2101(8, 8),
        user_radius_m=400,
        frequency_mhz=np.linspace(2700, 2790, 100_000),
        emission_mask=[[0, 0], [10, 0], [10, -45], [30, -60]],
    )
    return scene.aggregate, (study.replace(transmitters=stations, trials=1000),)


@case("Study of 10⁹ links, tilted and convolved", most_mb=300)
def tilted_study():
    study = radar_scene(elevation_deg=2.0)
    (work,) = pair_up(study, study.receivers[0], np.arange(1), Instants.at(study.sampling.times()))
    return (lambda work: sharded_tally(work, None, None, True, True)), (work,)
