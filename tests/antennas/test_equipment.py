"""Base stations and fixed links. test_standard.py has their gradients, vmap, export and JSON."""

import jax
import numpy as np
import pytest

import jaxpattern as jp
from jaxpattern import scene
from jaxpattern.scene.study.warnings.antennas import antenna_doubts
from jaxpattern.scene.study.warnings.collect import collect_warnings
from tests.antennas import equipment_oracle as exact
from tests.antennas import oracle

pytestmark = pytest.mark.usefixtures("quick_compiling")

AZIMUTHS, ELEVATIONS = np.random.default_rng(0).uniform(-1, 1, (2, 4000)) * [[180], [90]]
SUBARRAYS = {"subarray_count": 3, "subarray_spacing": 0.7, "subarray_tilt": -3}


@pytest.mark.parametrize("rho", [1, 0.6, 0])
def test_m2101_against_a_sum_over_its_elements(rho, x64):
    element = {"element_gain": 6.4, "element_azimuth_beamwidth": 90, "vertical_attenuation": 18}
    model = jp.m2101(8, 4, 0.5, 2.1, scan_az=-40, scan_el=-8, correlation=rho, **element, **SUBARRAYS)
    expected = exact.m2101(
        AZIMUTHS, ELEVATIONS, (8, 4), (0.5, 2.1), (-40, -8), (6.4, 90, 65, 30, 18), rho, (3, 0.7, -3)
    )
    np.testing.assert_allclose(model(AZIMUTHS, ELEVATIONS), expected, atol=1e-7, rtol=0)


def test_m2101_has_a_beam_for_each_traced_scan_and_a_back_lobe():
    scans = np.array([[[0], [55], [-30], [100]], [[0], [-10], [4], [0]]], float)
    gains = jax.jit(lambda *scan: jp.m2101(8, 8).steered(*scan)(AZIMUTHS, ELEVATIONS))(*scans)
    expected = exact.m2101(AZIMUTHS, ELEVATIONS, (8, 8), (0.5, 0.5), scans[:, :3])
    assert np.abs(gains[:3] - expected)[expected > -40].max() < 1e-3
    assert np.isnan(gains[3]).all()
    assert jp.m2101(8, 8)(180.0, 0.0) == pytest.approx(5 - 30 + 10 * np.log10(64), abs=1e-5)


@pytest.mark.parametrize("envelope", ["peak", pytest.param("average", marks=pytest.mark.thorough)])
def test_f1336_all_round(envelope, x64):
    for gain, across, down, tilt, k, k_h, k_v in [
        (18, 65, 7.5, -6, 0.7, 0.8, 0.7),
        (15, 120, 3, 10, 0.2, 0.7, 0.3),
        (8, 200, 30, 0, 1, 0, 1),
    ]:
        model = jp.f1336(gain, across, down, envelope=envelope, tilt=tilt, k=k, k_h=k_h, k_v=k_v)
        expected = exact.sectoral(AZIMUTHS, ELEVATIONS, gain, across, down, envelope, tilt, k, k_h, k_v)
        np.testing.assert_allclose(model(AZIMUTHS, ELEVATIONS), expected, atol=1e-9, rtol=0)
    for gain, tilt, k in [(10, -4, 0.7), (13, 0, 0), (2, 5, 1)]:
        model = jp.f1336(gain, envelope=envelope, tilt=tilt, k=k)
        expected = exact.omnidirectional(ELEVATIONS, gain, envelope, tilt, k)
        np.testing.assert_allclose(model(AZIMUTHS, ELEVATIONS), expected, atol=1e-9, rtol=0)


@pytest.mark.thorough
def test_a_sectors_far_sidelobes_meet_its_least_gain_at_the_poles():
    least = 18 - 12 + 10 * np.log10(1 + 8 * 0.7) - 15 * np.log10(180 / 7.5)
    gains = jp.f1336(18, 65, 7.5, tilt=-6)(np.array([0.0, 0, 40, 180]), np.array([89.9999, -90, 90, 0]))
    np.testing.assert_allclose(gains, least, atol=1e-4)


@pytest.mark.thorough
def test_a_sectors_gradient_is_finite_on_its_beam_and_where_the_published_slope_is_singular():
    def total(p):
        return jp.f1336(*p[:3])(p[3], p[4] + np.array([0, 50, 90])).sum()

    assert np.isfinite(jax.jit(jax.grad(total))(np.array([12, 65, 22.5, 0, 0]))).all()


@pytest.mark.parametrize(
    ("name", "frequency"), [("f699", 100), ("f699", 999), ("f699", 70_001), ("f1245", 86_000)]
)
def test_fixed_links_in_their_outer_bands(name, frequency, x64):
    phi = np.geomspace(0.01, 180, 4000)
    for size in (2, 50, 300):
        gain = 20 * np.log10(size) + 7
        model = getattr(jp, name)(gain, diameter_wavelengths=size, frequency_mhz=frequency)
        expected = exact.outer_band_link(name, gain, phi, size, frequency)
        np.testing.assert_allclose(model(phi, 0.0), expected, atol=1e-9, rtol=0)


@pytest.mark.thorough
@pytest.mark.parametrize("name", ["f699", "f1245"])
def test_a_frequency_of_1_to_70_ghz_changes_nothing(name, x64):
    model = getattr(jp, name)(44, frequency_mhz=[[1000], [70_000]])
    expected = oracle.fixed_link(name, 44, np.abs(AZIMUTHS))
    np.testing.assert_allclose(model(AZIMUTHS, 0.0), [expected] * 2, atol=1e-9, rtol=0)


@pytest.mark.thorough
@pytest.mark.parametrize(
    ("make", "good", "bad", "message"),
    [
        (lambda x: jp.m2101(2, 2, correlation=x), 1, 1.1, "from 0 to 1"),
        (lambda x: jp.m2101(2, 2, front_to_back=x), 30, -30, "so positive"),
        (lambda x: jp.f1336(10, tilt=x), -5, -90, "between -90 and 90"),
        (lambda x: jp.f1336(x), 0, -5, "give elevation_beamwidth"),
        (lambda x: jp.f1336(15, x), 120, 360, "give elevation_beamwidth"),
        (lambda x: jp.f1336(15, 65, k_v=x), 0, 2, "from 0 to 1"),
        (lambda x: jp.f699(30, frequency_mhz=x), 100, 99, "from 100 to 86,000 MHz"),
        (lambda x: jp.f1245(30, frequency_mhz=x), 1000, 900, "from 1,000 to 86,000 MHz"),
        (lambda x: jp.f699(x, frequency_mhz=400), 4, 3, "must exceed 0.63"),
    ],
)
def test_a_value_out_of_range_is_refused_or_gives_nan(make, good, bad, message):
    with pytest.raises(ValueError, match=message):
        make(bad)
    gains = jax.jit(lambda x: make(x)(10.0, 5.0))(np.array([good, bad], float))
    assert np.isnan(gains).tolist() == [False, True]


def test_arguments_that_do_not_go_together():
    with pytest.raises(ValueError, match="give subarray_count"):
        jp.m2101(8, 4, subarray_tilt=-3)
    with pytest.raises(ValueError, match="need subarray_spacing"):
        jp.m2101(8, 4, subarray_count=3)
    with pytest.raises(ValueError, match="give azimuth_beamwidth"):
        jp.f1336(10, k_v=0.3)
    with pytest.warns(jp.PatternWarning, match="overlap"):
        jp.m2101(8, 4, **SUBARRAYS)
    with pytest.warns(jp.PatternWarning, match="radians"):
        jp.f1336(18, np.radians(65), 7.5)


@pytest.mark.thorough
@pytest.mark.parametrize(
    ("model", "gain"),
    [
        (
            jp.m2101(4, 2, 0.5, 2.1, scan_az=30, scan_el=-8, **SUBARRAYS),
            lambda a, e: exact.m2101(a, e, (4, 2), (0.5, 2.1), (30, -8), sub=(3, 0.7, -3)),
        ),
        (jp.f1336(18, 65, tilt=-6), lambda a, e: exact.sectoral(a, e, 18, 65, None, "peak", -6)),
        (jp.f1336(12, tilt=-3), lambda a, e: exact.omnidirectional(e + 0 * a, 12, "peak", -3)),
        (
            jp.f699(15, diameter_wavelengths=2.5, frequency_mhz=400),
            lambda a, e: exact.outer_band_link("f699", 15, oracle.off_axis(a, e), 2.5, 400),
        ),
    ],
)
def test_integrated_gains_against_a_fine_grid(model, gain, x64):
    azimuths, elevations = np.arange(-179.75, 180, 0.5), np.arange(-89.95, 90, 0.1)
    rows = (10 ** (gain(azimuths, elevations[:, None]) / 10)).mean(axis=1)
    expected = np.average(rows, weights=oracle.cosd(elevations))
    assert jp.total_integrated_gain(model) == pytest.approx(expected, rel=2e-4)


def _scene(frequency, **source):
    return scene.build(
        frequency_mhz=frequency,
        transmitters=scene.transmitters(position_m=[5e3, 0, 30], power_dbm=20, **source),
        receivers=scene.receivers(position_m=[0, 0, 20], bandwidth_mhz=1),
    )


@pytest.mark.parametrize(
    ("antenna", "frequency"),
    [
        (jp.f699(20, frequency_mhz=900), 900),
        pytest.param(jp.f1245(50, frequency_mhz=80_000), 80_000, marks=pytest.mark.thorough),
        pytest.param(jp.f1336(18, 65, 12), 2800, marks=pytest.mark.thorough),
        pytest.param(jp.m2101(8, 8, scan_az=50, scan_el=-25), 2800, marks=pytest.mark.thorough),
    ],
)
def test_sound_equipment_raises_no_warning_in_a_scene(antenna, frequency):
    assert collect_warnings(_scene(frequency, antenna=antenna)) == []


@pytest.mark.thorough
@pytest.mark.parametrize(
    ("antenna", "frequency", "message"),
    [
        (jp.f699(20, frequency_mhz=900), 2800, "from 100 to 1,000 MHz, and not at 2,800 MHz"),
        (jp.f1245(50, frequency_mhz=38_000), 80_000, "from 1,000 to 70,000 MHz, and not at 80,000 MHz"),
        (jp.f1336(18, 65, 12), 26_000, "from 400 to 6,000 MHz, and not at 26,000 MHz"),
    ],
)
def test_equipment_outside_its_band_is_reported(antenna, frequency, message):
    (found,) = collect_warnings(_scene(frequency, antenna=antenna, frequency_mhz=frequency))
    assert message in found
    assert antenna_doubts(_scene(frequency, antenna=antenna).transmitters, frequency) == [found]


@pytest.mark.thorough
def test_a_scene_file_steers_m2101_and_tilts_f1336(tmp_path):
    path = tmp_path / "scene.toml"
    path.write_text(
        """
        frequency_mhz = 3500
        [[receiver]]
        position_m = [0, 0, 20]
        bandwidth_mhz = 1
        azimuth_deg = 50
        antenna = { type = "f1336", gain = 18, azimuth_beamwidth = 65, tilt = -4, envelope = "average" }
        [[transmitter]]
        position_m = [100, 0, 20]
        power_dbm = 20
        azimuth_deg = 240
        steer_azimuth_deg = 25
        steer_elevation_deg = -6
        antenna = { type = "m2101", count_x = 8, count_y = 4 }
        """
    )
    links = scene.links(scene.load(path))
    sent, received = exact.m2101(30, 0, (8, 4), (0.5, 0.5), (25, -6)), links.receiver_gain_dbi.item()
    assert links.transmitter_gain_dbi.item() == pytest.approx(sent, abs=0.005)
    assert received == pytest.approx(exact.sectoral(40, 0, 18, 65, None, "average", -4), abs=0.005)
