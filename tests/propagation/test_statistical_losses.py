"""Gases, clutter and building entry against their published cases."""

import jax
import numpy as np
import pytest

from jaxpattern import propagation

pytestmark = pytest.mark.usefixtures("quick_compiling")
SURROUNDINGS = ["water", "open", "suburban", "urban", "forest", "dense_urban"]


def table(folder, name, skip=1):
    return np.loadtxt(folder / name, delimiter=",", skiprows=skip, encoding="utf-8-sig")


@pytest.mark.parametrize("dtype, tolerance", [(np.float64, 1e-9), (np.float32, 2e-5)])
def test_gases_against_the_itu_examples(public_propagation, dtype, tolerance):
    ghz, dry, kelvin, density, *expected = table(public_propagation, "p676/ITURP676-13_gamma.csv", 2).T
    with jax.enable_x64(dtype == np.float64):
        gases = propagation.p676(
            1000 * ghz, pressure_hpa=dry, temperature_c=kelvin - 273.15, vapour_g_m3=density
        )
        np.testing.assert_allclose([*gases, gases.total_db_km], expected, rtol=tolerance)


def height_gain(ghz, height, street, clutter, kind):
    surroundings = SURROUNDINGS[int(kind) - 1]
    return propagation.p2108_height_gain(
        1000 * ghz, height, surroundings, clutter_m=clutter, street_width_m=street
    )


@pytest.mark.parametrize(
    "name, model",
    [
        ("HeightGainTerminalCorrection", height_gain),
        ("TerrestrialStatistical", lambda ghz, *rest: propagation.p2108_terrestrial(1000 * ghz, *rest)),
        ("AeronauticalStatistical", lambda ghz, *rest: propagation.p2108_slant(1000 * ghz, *rest)),
    ],
)
def test_clutter_against_ntia(public_propagation, name, model):
    for *arguments, code, expected in table(public_propagation, f"p2108-ntia/{name}ModelTestData.csv"):
        if code:
            with pytest.raises(ValueError, match="out of range"):
                model(*arguments)
        else:
            assert model(*arguments) == pytest.approx(expected, abs=0.051)


@pytest.mark.parametrize("name, model", [("terrestrial", "p2108_terrestrial"), ("slant", "p2108_slant")])
def test_clutter_against_the_itu_workbook(public_propagation, name, model):
    ghz, *arguments, expected = table(public_propagation, f"p2108-workbook/{name}.csv").T
    assert_to_the_printed_digits(getattr(propagation, model)(1000 * ghz, *arguments), expected)


def test_building_entry_against_the_itu_workbook(public_propagation, x64):
    ghz, elevation, kind, percent, expected = table(public_propagation, "p2109/building_entry.csv").T
    both = [
        propagation.p2109(1000 * ghz, percent, building=b, elevation_deg=elevation)
        for b in ("traditional", "efficient")
    ]
    assert_to_the_printed_digits(np.where(kind == 1, *both), expected)


def assert_to_the_printed_digits(found, printed):
    """The workbooks give three significant figures."""
    half_digit = 0.5 * 10 ** (np.floor(np.log10(np.maximum(np.abs(printed), 1))) - 2)
    np.testing.assert_array_less(np.abs(found - printed), 1.02 * half_digit)


@pytest.mark.thorough
@pytest.mark.parametrize(
    "model, point",
    [
        (propagation.p2108_terrestrial, (3500.0, 0.6, 20.0)),
        (propagation.p2108_slant, (28_000.0, 12.0, 70.0)),
        (lambda f, h, r: propagation.p2108_height_gain(f, h, "urban", clutter_m=r), (900.0, 3.0, 12.0)),
        (lambda f, p, e: propagation.p2109(f, p, elevation_deg=e), (5600.0, 30.0, 10.0)),
        (
            lambda f, t, v: propagation.p676(f, temperature_c=t, vapour_g_m3=v).total_db_km,
            (22_000.0, 9.0, 5.0),
        ),
    ],
)
def test_gradients_and_traced_values_out_of_range(model, point, x64):
    point, both = np.array(point), jax.jit(jax.value_and_grad(lambda x: model(*x)))
    steps = np.diag(point * 1e-6)
    expected = [(both(point + step)[0] - both(point - step)[0]) / (2 * step.sum()) for step in steps]
    np.testing.assert_allclose(both(point)[1], expected, rtol=1e-5)
    assert np.isnan(both(point * (1e-3, 1, 1))[0])
