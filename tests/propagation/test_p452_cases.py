"""P.452-18 against the validation cases of its reference implementation."""

import csv

import jax
import numpy as np
import pytest

from jaxpattern import propagation

ARGUMENTS = {
    "percent": "p (%)",
    "transmitter_height_m": "htg (m)",
    "receiver_height_m": "hrg (m)",
    "transmitter_gain_dbi": "Gt (dBi)",
    "receiver_gain_dbi": "Gr (dBi)",
    "transmitter_coast_km": "dct (km)",
    "receiver_coast_km": "dcr (km)",
    "pressure_hpa": "press (hPa)",
    "temperature_c": "temp (deg C)",
    "delta_n": "DN",
    "n0": "N0",
}
LOSSES = {
    "Lb": lambda path: path.loss_db,
    "Lbfsg": lambda path: path.free_space_db,
    "Lb0p": lambda path: path.line_of_sight_db,
    "Lb0b": lambda path: path.at(path.climate.anomalous_percent).line_of_sight_db,
    "Ldsph": lambda path: path.mechanisms.spherical_earth_db,
    "Ld50": lambda path: path.mechanisms.median_diffraction_db,
    "Ldp": lambda path: path.diffraction_db,
    "Lbs": lambda path: path.troposcatter_db,
    "Lba": lambda path: path.ducting_db,
}


def intermediates(path):
    geometry, climate, first, last = path.geometry, path.climate, *path.geometry[2:4]
    return {
        "ae": geometry.earth_radius_km,
        "dtot": geometry.distance_km,
        "hts": first.altitude_m,
        "hrs": last.altitude_m,
        "theta_t": np.radians(path.transmitter_elevation_deg) * 1000,
        "theta_r": np.radians(path.receiver_elevation_deg) * 1000,
        "theta": geometry.angular_distance_mrad,
        "hm": geometry.roughness_m,
        "hte": first.ducting_height_m,
        "hre": last.ducting_height_m,
        "hstd": first.smooth_ground_m,
        "hsrd": last.smooth_ground_m,
        "dlt": first.horizon_km,
        "dlr": last.horizon_km,
        "dtm": climate.longest_land_km,
        "dlm": climate.longest_inland_km,
        "b0": climate.anomalous_percent,
        "omega": climate.sea_fraction,
    }


def centre_latitude(cases):
    """Half the profile's length along the great circle from the transmitter towards the receiver."""
    here, there = np.radians(cases["phit_n (deg)"]), np.radians(cases["phir_n (deg)"])
    turn, arc = np.radians(cases["phir_e (deg)"] - cases["phit_e (deg)"]), cases["dtot"] / 2 / 6371
    north = np.cos(here) * np.sin(there) - np.sin(here) * np.cos(there) * np.cos(turn)
    bearing = np.arctan2(np.cos(there) * np.sin(turn), north)
    return np.degrees(np.arcsin(np.sin(here) * np.cos(arc) + np.cos(here) * np.sin(arc) * np.cos(bearing)))


@pytest.fixture(scope="module")
def validation(public_propagation):
    """The profiles, and each column of the cases as [case, profile]."""
    profiles, tables = [], []
    for file in sorted((public_propagation / "p452-18" / "profiles").glob("*.csv")):
        profiles.append(np.loadtxt(file, delimiter=",", skiprows=1, usecols=(0, 1, 2, 4)).T)
        results = file.parents[1] / "results" / file.name.replace("profile", "result")
        tables.append(list(csv.DictReader(results.read_text().splitlines())))
    cases = {name: np.array([[row[name] for row in table] for table in tables]).T for name in tables[0][0]}
    cases = {
        name: text if name in ("profile", "path") else text.astype(float) for name, text in cases.items()
    }
    assert cases["Lb"].size == 595
    return profiles, cases


def predict(validation, dtype):
    """Every case at once, from profiles of 101 to 4,252 points."""
    profiles, cases = validation
    distance, height, cover, zone = ([profile[i].astype(dtype) for profile in profiles] for i in range(4))
    given = {name: cases[column] for name, column in ARGUMENTS.items()}
    # What is the same for all of a profile's cases leaves its analysis to be done once.
    given = {name: values[0] if (values == values[0]).all() else values for name, values in given.items()}
    given |= {"frequency_mhz": 1000 * cases["f (GHz)"], "latitude_deg": centre_latitude(cases)}
    horizontal, vertical = (
        propagation.p452(distance, height, clutter_m=cover, zone=zone, polarization=polarization, **given)
        for polarization in ("horizontal", "vertical")
    )
    return jax.tree.map(lambda *both: np.where(cases["pol (1-h/2-v)"] == 1, *both), horizontal, vertical)


def test_all_595_cases_and_their_intermediates_in_float64(validation, x64, quick_compiling):
    path, cases = predict(validation, np.float64), validation[1]
    for name, loss in LOSSES.items():
        np.testing.assert_allclose(loss(path), cases[name], rtol=0, atol=1e-5, err_msg=name)
    # The files give ΔN to six places, which leaves the radius uncertain by 5e-5 km.
    for name, value in intermediates(path).items():
        np.testing.assert_allclose(value, cases[name], rtol=1e-8, atol=2e-6, err_msg=name)
    np.testing.assert_array_equal(path.is_line_of_sight, cases["path"] == "Line of Sight")


@pytest.mark.thorough
def test_all_595_cases_in_float32(validation):
    path, cases = predict(validation, np.float32), validation[1]
    assert path.loss_db.dtype == np.float32
    for name, loss in LOSSES.items():
        np.testing.assert_allclose(loss(path), cases[name], rtol=0, atol=0.005, err_msg=name)
