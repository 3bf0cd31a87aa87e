import numpy as np
import pytest

import jaxpattern as jp
from jaxpattern.io import PatternFileWarning, load_antenna, read_antenna
from tests.io import simulated as sim
from tests.io.simulated import SAMPLES, rows

AZ, EL = sim.grid(np.arange(-180, 180, 10), np.arange(-60, 61, 5))


@pytest.mark.parametrize("name", ["simulated.msi", "simulated_cuts.stk"])
def test_two_cuts_are_summed_down_to_their_floor(name):
    antenna = read_antenna(SAMPLES / name)
    np.testing.assert_allclose(antenna(AZ, EL), sim.gain(AZ, EL), atol=2e-3)
    assert jp.from_dict(jp.to_dict(antenna)) == antenna


def test_relative_levels_need_a_gain():
    with pytest.warns(PatternFileWarning, match="gain="):
        relative = read_antenna(SAMPLES / "simulated.ant")
    absolute = read_antenna(SAMPLES / "simulated.ant", gain=12)
    np.testing.assert_allclose(absolute(AZ, EL), sim.gain(AZ, EL), atol=0.01)
    np.testing.assert_allclose(relative(AZ, EL) + 12, absolute(AZ, EL), atol=1e-4)
    with pytest.raises(ValueError, match="gain="):
        read_antenna(SAMPLES / "simulated.ant", gain=np.nan)


@pytest.mark.parametrize("name", ["simulated.ffe", "simulated_chamber.csv", "simulated_raster.csv"])
def test_an_upright_grid_keeps_its_samples(name):
    azimuth, elevation = sim.grid(np.arange(-170, 180, 30), np.arange(-80, 90, 15))
    antenna = read_antenna(SAMPLES / name)
    np.testing.assert_allclose(antenna(azimuth, elevation), sim.gain(azimuth, elevation), atol=2e-3)


def theta_phi(thetas, phis, level=sim.along_z):
    theta, phi = sim.grid(thetas, phis)
    return "theta,phi,dBi\n" + rows("{},{},{:.4f}", theta, phi, level(theta, phi))


def test_a_grid_about_z_is_turned_to_face_forward(saved):
    antenna, notes = load_antenna(saved(theta_phi(np.arange(-180, 181, 2), np.arange(0, 180, 3))))
    lobe = sim.gain(AZ, EL) > -10
    np.testing.assert_allclose(np.asarray(antenna(AZ, EL))[lobe], sim.gain(AZ, EL)[lobe], atol=0.04)
    assert any("+z as the boresight" in note for note in notes)
    assert not any("WARNING" in note for note in notes)


def test_one_quadrant_is_mirrored_and_a_missing_hemisphere_reported(saved):
    def oval(theta, phi):
        return 20 - theta * (0.3 - 0.1 * np.cos(np.radians(2 * phi)))

    with pytest.warns(PatternFileWarning, match="part of the sphere"):
        antenna = read_antenna(saved(theta_phi(np.arange(0, 91, 2), [0, 45, 90], oval)))
    azimuth, elevation = np.array([20.0, -20, 0, 0, 150]), np.array([0.0, 0, 20, -20, 0])
    np.testing.assert_allclose(antenna(azimuth, elevation), [16, 16, 12, 12, 2], atol=1e-3)


def test_a_dipoles_one_plane_is_revolved_about_z(saved):
    with pytest.warns(PatternFileWarning, match="one plane"):
        antenna = read_antenna(
            saved(theta_phi(np.arange(0, 181, 5), [0], lambda theta, _: 2 - abs(theta - 90) / 5))
        )
    np.testing.assert_allclose(
        antenna(np.array([0.0, 77, -140]), np.array([0.0, 0, 30])), [2, 2, -4], atol=1e-4
    )


def test_scattered_samples_are_interpolated(saved):
    azimuth, elevation = np.random.default_rng(0).uniform(-30, 30, (2, 3000))
    path = saved(
        "az,el,dBi\n" + rows("{:.3f},{:.3f},{:.4f}", azimuth, elevation, sim.gain(azimuth, elevation))
    )
    antenna, _ = load_antenna(path)
    inside = sim.grid(np.arange(-25, 26, 5), np.arange(-25, 26, 5))
    np.testing.assert_allclose(antenna(*inside), sim.gain(*inside), atol=0.06)


def test_one_cut_is_revolved_unless_it_names_its_plane(saved):
    table = rows("{:g},{:.4f}", sim.SIGNED, 12 + sim.azimuth_db(sim.SIGNED))
    dish = read_antenna(saved("angle,dBi\n" + table))
    np.testing.assert_allclose(dish(np.array([0.0, -30, 0]), np.array([0.0, 0, 30])), [12, 9, 9], atol=1e-3)
    with pytest.warns(PatternFileWarning, match="no elevation cut"):
        fan = read_antenna(saved("azimuth,dBi\n" + table))
    np.testing.assert_allclose(fan(np.array([10.0, 40, 10]), np.array([0.0, 0, 30])), [12, 9, 12], atol=1e-3)
