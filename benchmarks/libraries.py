"""Against the libraries in use today, in their own float64 and with their inputs made outside the timing."""

import math
import warnings
from collections.abc import Iterator

import jax
import jax.numpy as jnp
import numpy as np

import jaxpattern as jp
from benchmarks.harness import OURS, Row, agree_in_db, contest, ours, peer

with warnings.catch_warnings(action="ignore"):
    import phased_array
    from astropy import units
    from pyant import models
    from pycraf import antenna, conversions

DIRECTIONS = 10**6
ARRAY_DIRECTIONS = 10**5


def rows() -> Iterator[Row]:
    with jax.enable_x64():
        yield from _airy_dish()
        yield from _fixed_link()
        yield from _base_stations()
        yield from _arrays()


def _directions(count: int) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Azimuths and elevations in front, and their unit vectors."""
    azimuth, elevation = np.random.default_rng(0).uniform(-89, 89, (2, count))
    a, e = np.radians(azimuth), np.radians(elevation)
    return azimuth, elevation, np.array([np.cos(e) * np.sin(a), np.sin(e), np.cos(e) * np.cos(a)])


def _ours(model: jp.AntennaModel, *angles: np.ndarray) -> dict:
    return {OURS: ours(lambda model, *angles: model(*angles), model, *map(jnp.asarray, angles))}


def _airy_dish() -> Iterator[Row]:
    azimuth, elevation, vectors = _directions(DIRECTIONS)
    wavelength, diameter = 0.299792458, 58.2125 * 0.299792458
    dish = models.AiryParams(pointing=np.array([0.0, 0, 1]), frequency=1e9, radius=diameter / 2)
    model = jp.revolved(jp.circular(58.2125 * wavelength / diameter, n=0))
    contenders = _ours(model, azimuth, elevation) | {"pyant": peer(models.Airy().gain, vectors, dish)}
    agree = agree_in_db(1e-6, -100)
    yield from contest("Airy dish", "float64", contenders, lambda a, b: agree(a, 10 * np.log10(b)))


def _fixed_link() -> Iterator[Row]:
    """pycraf takes the angle off the axis, so it is spared the geometry that jaxpattern does."""
    off_axis = np.random.default_rng(0).uniform(0, 180, DIRECTIONS)
    arguments = off_axis * units.deg, 3 * units.m, 0.02 * units.m, 51 * conversions.dBi
    contenders = _ours(jp.f699(51, diameter_wavelengths=150), off_axis, np.zeros(()))
    contenders["pycraf"] = peer(antenna.fl_pattern, *arguments)
    agree = agree_in_db(1e-6)
    yield from contest("F.699", "float64", contenders, lambda a, b: agree(a, b.value))


def _base_stations() -> Iterator[Row]:
    """Directions all round. pycraf's sum loses its digits in the deepest nulls, which are not compared."""
    azimuth, elevation = np.random.default_rng(0).uniform(-1, 1, (2, DIRECTIONS)) * [[180], [90]]
    deg, db, one = units.deg, conversions.dB, conversions.dimless
    directions, agree = (azimuth * deg, elevation * deg), agree_in_db(1e-3, -120)

    element = 5 * db, 30 * db, 30 * db, 65 * deg, 65 * deg
    arguments = *directions, 20 * deg, -6 * deg, *element, 0.5 * one, 0.5 * one, 8, 8
    contenders = _ours(jp.m2101(8, 8, scan_az=20, scan_el=-6), azimuth, elevation)
    contenders["pycraf"] = peer(antenna.imt2020_composite_pattern, *arguments, goal=50)
    yield from contest("M.2101, 8 by 8", "float64", contenders, lambda a, b: agree(a, b.value))

    arguments = *directions, 18 * db, 65 * deg, 7.5 * deg, 0.7 * one, 0.8 * one, 0.7 * one, 0 * deg, 6 * deg
    contenders = _ours(jp.f1336(18, 65, 7.5, envelope="average", tilt=-6), azimuth, elevation)
    contenders["pycraf"] = peer(
        antenna.imt_advanced_sectoral_avg_sidelobe_pattern_400_to_6000_mhz, *arguments
    )
    yield from contest("F.1336 sector", "float64", contenders, lambda a, b: agree(a, b.value))


def _arrays() -> Iterator[Row]:
    azimuth, elevation, (u, v, _) = _directions(ARRAY_DIRECTIONS)
    agree, weights = agree_in_db(1e-6, -80), np.random.default_rng(1).uniform(0.5, 1, 127)
    arrays = {
        "Array of 16 by 8": (jp.planar_array(16, 8), np.ones(128)),
        "Array of 127 with weights": (jp.array(jp.hexagonal_layout(6), weights=weights), weights),
    }
    for work, (model, weights) in arrays.items():
        x, y = np.asarray(model.positions).T
        scaled = weights * math.sqrt(2 / (weights @ weights))
        contenders = _ours(model, azimuth, elevation)
        contenders["phased-array-modeling"] = peer(
            phased_array.array_factor_uv, u, v, x, y, scaled, 2 * math.pi
        )
        yield from contest(work, "float64", contenders, lambda a, b: agree(a, 20 * np.log10(np.abs(b))))
