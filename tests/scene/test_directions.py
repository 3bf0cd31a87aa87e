"""Directions worked out by hand, read back through antennas whose "gain" is an angle."""

import jax
import numpy as np
import pytest

from jaxpattern import scene


def _probe(weight, azimuth, elevation):
    return weight * azimuth + (1 - weight) * elevation


PROBES = [jax.tree_util.Partial(_probe, weight) for weight in (1.0, 0.0)]


def seen(source, victim, times=0.0, **settings):
    """The azimuth and elevation of a source from a receiver's antenna."""
    study = scene.build(
        frequency_mhz=1000,
        transmitters=scene.transmitters(power_dbm=0, **source),
        receivers=scene.receivers(bandwidth_mhz=1, antenna=PROBES, **victim),
        **settings,
    )
    return np.asarray(scene.links(study, times).receiver_gain_dbi)[..., 0]


@pytest.mark.parametrize(
    ("position", "pointing", "expected"),
    [
        pytest.param([0, 0, 500], (77, 30, 0), (0, 60), id="zenith from a tilted antenna"),
        pytest.param([0, 0, 500], (77, 90, 0), (0, 0), id="zenith on boresight"),
        pytest.param([np.tan(np.radians(1)), 1, 0], (359, 0, 0), (2, 0), id="across the seam"),
        pytest.param([-np.tan(np.radians(1)), 1, 0], (721, 0, 0), (-2, 0), id="across the seam leftward"),
        pytest.param([1000, 0, 0], (90, 10, 0), (0, -10), id="tilted and turned east"),
        pytest.param([0, -1000, 0], (90, 10, 0), (90, 0), id="the tilt's own axis"),
        pytest.param([-1000, 1e-3, 0], (90, 10, 0), (-180, 10), id="behind a tilted antenna"),
        pytest.param([0, 1000, 1000], (0, 0, 90), (-45, 0), id="roll takes above to the left"),
        pytest.param([1000, 1000, 0], (0, 0, 90), (0, 45), id="roll takes the right to above"),
        pytest.param([300, 400, 500], (np.degrees(np.arctan(0.75)), 45, 33), (0, 0), id="on boresight"),
    ],
)
def test_fixed_pointing(position, pointing, expected):
    # Tiny angles in place of zeros keep every case on the general path, and to one compilation.
    keys = dict(zip(("azimuth_deg", "elevation_deg", "roll_deg"), np.add(pointing, 1e-20), strict=True))
    found = seen({"position_m": position}, {"position_m": [0, 0, 0], **keys})
    np.testing.assert_allclose(found, expected, atol=1e-4)


@pytest.mark.parametrize(
    ("position", "scan", "azimuths"),
    [
        pytest.param([0, 0, 9], {"rpm": 10}, [0, 0, 0, 0], id="zenith"),
        pytest.param([9, 0, 0], {"rpm": 10}, [80, 20, -40, -160], id="clockwise"),
        pytest.param([9, 0, 0], {"rpm": -10}, [80, 140, -160, -40], id="anticlockwise"),
        pytest.param([9, 0, 0], {"sector_deg": 60, "scan_rate_deg_s": 25}, [80, 55, 70, 100], id="sector"),
    ],
)
def test_level_scans(position, scan, azimuths):
    victim = {"position_m": [0, 0, 0], "azimuth_deg": 10, **scan}
    found = seen({"position_m": position}, victim, [0.0, 1.0, 2.0, 4.0])
    np.testing.assert_allclose(found[:, 0], azimuths, atol=1e-4)


def test_a_scan_keeps_its_phase_through_a_day_in_float32():
    times = np.array([3600.123, 20000.456, 50000.789, 86399.999])
    found = seen({"position_m": [0, 9, 0]}, {"position_m": [0, 0, 0], "azimuth_deg": 0, "rpm": 12.3}, times)
    np.testing.assert_allclose(found[:, 0], (180 - 6 * 12.3 * times) % 360 - 180, atol=2e-4)


@pytest.mark.parametrize("longitudes", [(179.5, -179.5), (179.5, 180.5), (359.5, 0.5)])
@pytest.mark.parametrize("k_factor", [1, 4 / 3])
def test_across_the_date_line_the_horizon_dips(longitudes, k_factor):
    victim, source = ({"lat_deg": 0, "lon_deg": longitude, "height_m": 0} for longitude in longitudes)
    # A chord over 1° dips by half of that, and the effective earth is k times flatter.
    np.testing.assert_allclose(seen(source, victim, k_factor=k_factor), [90, -0.5 / k_factor], atol=2e-4)


def test_the_zenith_on_the_globe():
    site = {"lat_deg": 51.4778, "lon_deg": -0.0014}
    np.testing.assert_array_equal(seen(site | {"height_m": 9000}, site | {"height_m": 50}), [0, 90])
