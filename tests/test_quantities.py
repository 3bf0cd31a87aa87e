import datetime
import subprocess
import sys

import astropy.units as u
import jax
import numpy as np
import pandas as pd
import pint
import pytest
import xarray as xr
from astropy.table import Column, Table
from matplotlib.figure import Figure

import jaxpattern as jp
from jaxpattern import scene
from jaxpattern.quantities import ANY_DB, magnitude

PINT = pint.UnitRegistry()
ASTROPY_SPELLINGS = {"dBm": "dB(mW)", "dBW": "dB(W)", "turn/min": "cycle/min"}
DISH = jp.statgain(44.0)


def in_astropy(value, unit):
    return value * u.Unit(ASTROPY_SPELLINGS.get(unit, unit))


@pytest.fixture(params=[in_astropy, PINT.Quantity], ids=["astropy", "pint"])
def q(request):
    return request.param


@pytest.mark.parametrize(
    ("value", "given", "unit", "expected"),
    [
        (84, "arcmin", "deg", 1.4),
        (np.pi, "rad", "deg", 180),
        (2.8, "GHz", "MHz", 2800),
        (100, "W", "dBm", 50),
        (-3, "dBW", "dBm", 27),
        (33.5, "dB", "dBi", 33.5),
        (-60, "dBm", ANY_DB, -60),
        (75, "deg/s", "rpm", 12.5),
        (12.5, "turn/min", "rpm", 12.5),
        (0.2, "Hz", "rpm", 12),
        (36, "km/hour", "m/s", 10),
        (5, "%", "", 0.05),
    ],
)
def test_conversions(q, value, given, unit, expected):
    assert magnitude("x", q(value, given), unit) == pytest.approx(expected, rel=1e-12)


@pytest.mark.parametrize(
    ("given", "unit"),
    [
        *[("m", "deg"), ("", "deg"), ("deg", ""), ("dB", ""), ("", "dB"), ("dBm", "dBi"), ("dB", "dBm")],
        *[("rad/s", "MHz"), ("Hz", "deg/s"), ("W", "dB"), ("cm", "wavelengths")],
    ],
)
def test_a_unit_of_another_kind_is_refused(q, given, unit):
    with pytest.raises(ValueError, match=r"^x is .* does not convert"):
        magnitude("x", q(3.0, given), unit)


def test_plain_values_pass_untouched():
    for value in (1.4, [1, [2.0]], (np.ones(2), 3), np.ones(2), jax.numpy.ones(2), None, "text", {"a": 1}):
        assert magnitude("x", value, "deg") is value


def test_containers_of_quantities(q):
    items = [q(1, "km"), 20, q(300, "cm")]
    objects = np.empty(3, object)
    objects[:] = items
    for value in (items, tuple(items), objects, pd.Series(objects)):
        np.testing.assert_allclose(magnitude("x", value, "m"), [1000, 20, 3])
    np.testing.assert_allclose(magnitude("x", [items], "m"), [[1000, 20, 3]])


def test_other_carriers_of_units():
    class Foreign(np.ndarray):
        units = "furlong"

    np.testing.assert_allclose(magnitude("x", Column([60.0], unit="arcmin"), "deg"), [1])
    np.testing.assert_allclose(magnitude("x", xr.DataArray([np.pi], attrs={"units": "rad"}), "deg"), [180])
    np.testing.assert_allclose(magnitude("x", xr.DataArray(PINT.Quantity([2.0], "km")), "m"), [2000])
    for step in (datetime.timedelta(milliseconds=2), np.timedelta64(2, "ms"), pd.Timedelta("2ms")):
        assert magnitude("x", step, "s") == 0.002
    with pytest.raises(ValueError, match="'furlong' does not convert"):
        magnitude("x", np.ones(2).view(Foreign), "m")
    with pytest.raises(ValueError, match="drop missing points"):
        jp.tabulated([0, 1, 2], np.ma.masked_equal([0, -999, -6], -999))


@pytest.mark.parametrize(
    "make",
    [
        lambda deg, db, km: jp.rectangular(deg(1.4), sll=db(-28), scan=deg(3), floor=db(-50)),
        lambda deg, db, km: jp.circular(deg(2), n=1, pedestal=0.2, k=deg(70), average_offset=db(-6)),
        lambda deg, db, km: jp.cosecant(deg(4.8), end=deg(30), tilt=deg(2), start=deg(5), floor=db(-50)),
        lambda deg, db, km: jp.cosecant(4.8, end=30, tilt=2, height_km=km(12), range_km=km(100)),
        lambda deg, db, km: jp.custom_mask(
            jp.rectangular(2), a=db(8), b=6, floor=db(-45), break_angle=deg(2), margin=db(1)
        ),
        lambda deg, db, km: jp.imperfect_circular(deg(2), quadratic_phase=deg(30), cubic_phase=deg(9)),
        lambda deg, db, km: jp.free_form(40, [1, 1], deg([0, 30]), scan=deg(3)),
        lambda deg, db, km: jp.tabulated(deg([-9, 0, 9]), db([-20, 0, -10])),
        lambda deg, db, km: jp.linear_array(8, scan=deg(20)),
        lambda deg, db, km: jp.planar_array(4, 4, scan_az=deg(20), scan_el=deg(5), element_gain=db(5)),
        lambda deg, db, km: jp.summed(jp.rectangular(2), jp.rectangular(5), gain=db(33), floor=db(-40)),
        lambda deg, db, km: jp.m2101(4, 4, scan_el=deg(-6), element_gain=db(6), front_to_back=db(25)),
        lambda deg, db, km: jp.f1336(db(18), deg(65), deg(7), tilt=deg(-6)),
        lambda deg, db, km: jp.revolved(jp.circular(2), gain=db(38)),
        lambda deg, db, km: jp.elliptical(deg(1), deg(2), gain=db(42)),
        lambda deg, db, km: jp.tabulated_grid(deg([0, 9]), deg([0, 8]), db([[30, 20], [10, 0]])),
        lambda deg, db, km: [jp.f699(db(40)), jp.statgain(db(44)), jp.scaled(jp.isotropic(db(2)), db(3))],
        lambda deg, db, km: [jp.gain_from_beamwidth(deg(1), deg(4)), jp.beamwidth_from_gain(db(40))],
        lambda deg, db, km: [jp.size_from_beamwidth(deg(2)), jp.select_taper(db(-32))],
        lambda deg, db, km: [DISH(deg([0.5, 9]), deg(1)), jp.special.sin_deg(deg(30))],
    ],
)
def test_quantities_make_the_model_that_plain_numbers_make(q, make):
    def scaled(factor, unit):
        return lambda value: q(np.multiply(value, float(factor)), unit)

    found = make(scaled(60, "arcmin"), scaled(1, "dB"), scaled(1000, "m"))
    expected = make(*[lambda value: value] * 3)
    for ours, theirs in zip(jax.tree.leaves(found), jax.tree.leaves(expected), strict=True):
        assert not hasattr(ours, "unit") and not hasattr(ours, "units")
        np.testing.assert_allclose(ours, theirs, rtol=1e-6)


@pytest.mark.parametrize(
    "make",
    [
        lambda q: jp.linear_array(8, q(5, "cm")),
        lambda q: jp.linear_array(2, weights=q(np.array([1j, 1]), "V")),
        lambda q: jp.f699(40, diameter_wavelengths=q(2, "m")),
        lambda q: jp.rectangular(2, n=1, pedestal=q(-10, "dB")),
        lambda q: jp.special.bessel_j(1, q(2, "m")),
        lambda q: DISH(q(2, "m"), 0),
    ],
)
def test_models_refuse_what_they_cannot_convert(q, make):
    with pytest.raises(ValueError, match="does not convert"):
        make(q)


def test_a_traced_pint_quantity_is_converted():
    slope = jax.grad(lambda width: jp.size_from_beamwidth(PINT.Quantity(width, "arcmin")))(60.0)
    assert slope == pytest.approx(-70 / 60)


def test_a_plot_takes_quantities(q):
    ax = jp.plot.cartesian(lambda a: -a * a, Figure().add_subplot(), span=q(np.array([-60, 120]), "arcmin"))
    np.testing.assert_allclose(ax.lines[0].get_xdata()[[0, -1]], [-1, 2])


def test_a_scene_in_other_units(q):
    study = scene.build(
        frequency_mhz=q(1, "GHz"),
        duration_s=q(1, "min"),
        step_s=q(30_000, "ms"),
        transmitters=scene.transmitters(position_m=[0, q(1, "km"), 50], power_dbm=q(1, "W")),
        receivers=scene.receivers(
            position_m=q(np.array([0, 0, 0.05]), "km"),
            bandwidth_mhz=q(1000, "kHz"),
            noise_figure_db=q(4, "dB"),
        ),
    )
    # 30 dBm, less 92.448 dB of free space, over −113.975 + 4 dBm of noise.
    np.testing.assert_allclose(scene.aggregate(study), [[47.527]] * 2, atol=1e-3)
    assert scene.free_space_loss(q(1, "km"), q(1, "GHz")) == pytest.approx(92.448, abs=1e-3)
    with pytest.raises(scene.SceneError, match="frequency_mhz is in MHz"):
        study.replace(frequency_mhz=q(10, "cm"))


def test_angles_broadcast_by_name():
    azimuth, elevation = xr.DataArray([0.0, 90.0], dims="az"), xr.DataArray([0.0, 60.0], dims="el")
    table = xr.DataArray([[30.0, 20.0], [10.0, 0.0]], dims=("az", "el"))
    for gains in (table, table.T):
        antenna = jp.tabulated_grid(azimuth, elevation, gains)
        np.testing.assert_allclose(antenna(azimuth, elevation), [[30, 20], [10, 0]], atol=1e-5)
    across, down = xr.broadcast(azimuth, elevation)
    np.testing.assert_allclose(antenna(across, down.T), [[30, 20], [10, 0]], atol=1e-5)


def test_names_that_cannot_be_honoured_are_refused():
    one, other = (xr.DataArray([1.0, 2.0], coords={"x": labels}) for labels in ([0, 1], [1, 0]))
    with pytest.raises(ValueError, match="differ in their 'x' labels"):
        DISH(one, other)
    with pytest.raises(ValueError, match="a model keeps no names"):
        jp.rectangular(one)
    with pytest.raises(ValueError, match="give its own coordinates"):
        jp.tabulated_grid([0, 1], [0, 1], xr.DataArray(np.eye(2), dims=("el", "az")))
    with pytest.raises(scene.SceneError, match="one axis of stations"):
        scene.transmitters(east_m=one, north_m=one.rename(x="y"), up_m=0, power_dbm=0)


@pytest.fixture
def frame():
    columns = {"name": ["a", "b"], "north_m": [30, 40], "east_m": [10.5, 20], "up_m": [5, 6]}
    return pd.DataFrame(columns | {"power_dbm": [-1, -2]}, index=[7, 3])


@pytest.mark.parametrize(
    "make",
    [
        lambda frame: scene.transmitters(frame),
        lambda frame: scene.transmitters(**frame),
        lambda frame: scene.transmitters(table=frame.convert_dtypes()),
        lambda frame: scene.transmitters(frame.set_index("name")),
        lambda frame: scene.transmitters(frame.set_index("name").to_xarray()),
        lambda frame: scene.transmitters(frame.rename(columns={"power_dbm": "Power (dBm)"})),
        lambda frame: scene.transmitters(frame.to_dict("list")),
        lambda frame: scene.transmitters(Table(frame.to_dict("list"), units={"east_m": "m"})),
        lambda frame: scene.transmitters(
            name=frame["name"].astype("category"),
            position_m=frame[["north_m", "east_m", "up_m"]].convert_dtypes(),
            power_dbm=pd.Series([-1, -2]),
        ),
    ],
)
def test_stations_from_tables(frame, make):
    group = make(frame)
    assert group.names == ("a", "b") and group.power_dbm.tolist() == [-1, -2]
    assert group.position_m.tolist() == [[10.5, 30, 5], [20, 40, 6]]


def test_a_column_of_antennas(frame):
    group = scene.transmitters(frame.assign(antenna=[jp.statgain(30), DISH]))
    assert group.antenna.gain.tolist() == [30, 44]


def test_doubtful_tables(frame):
    with pytest.warns(scene.SceneWarning, match="Ignored the column.*'operator'"):
        scene.transmitters(frame.assign(operator="x"))
    for table, keys, message in [
        (frame.assign(frequency_ghz=2.8), {}, "rename it 'frequency_mhz'"),
        (frame.assign(gain_dbi=17), {}, "a gain belongs to an antenna"),
        (frame, {"power_dbm": 3}, "given twice"),
        (frame, {"loss_db": frame["up_m"][::-1]}, "differ in their index"),
        (frame.assign(loss_db=pd.array([1, None])), {}, "loss_db = nan"),
        ("stations.csv", {}, "must be a DataFrame"),
    ]:
        with pytest.raises(scene.SceneError, match=message):
            scene.transmitters(table, **keys)


def test_a_labelled_loss_matrix_follows_its_labels(frame):
    victims = scene.receivers(name=["p", "q"], position_m=[0, 0, 9], bandwidth_mhz=1)
    study = scene.build(frequency_mhz=1000, transmitters=scene.transmitters(frame), receivers=victims)
    losses = pd.DataFrame([[101, 102], [103, 104]], index=["p", "q"], columns=["a", "b"])
    named = xr.DataArray(losses.to_numpy(), dims=("receiver", "transmitter"))
    for given in (losses, losses.T, losses.iloc[::-1, ::-1], xr.DataArray(losses.T[::-1]), named, named.T):
        assert study.replace(path_loss=given).path_loss.tolist() == [[101, 102], [103, 104]]
    with pytest.raises(scene.SceneError, match="name them 'receiver' and 'transmitter'"):
        study.replace(path_loss=xr.DataArray(losses.to_numpy()))
    with pytest.raises(scene.SceneError, match="no label 'b'"):
        study.replace(path_loss=losses.rename(columns={"b": "c"}))


def test_the_conversion_imports_none_of_the_libraries():
    script = "import sys, jaxpattern.quantities; print(*sys.modules)"
    loaded = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True, check=True).stdout
    assert not {"jax", "astropy", "pint", "pandas", "xarray"} & set(loaded.split())
