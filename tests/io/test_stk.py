"""STK's frame, against an oracle written from the vendor's page on antenna coordinate systems.

The boresight is +z. θ is the cone angle from it, and φ runs from +x toward +y. The rectangular azimuth is
the angle of the projection on the zx plane, toward +x; the elevation that on the zy plane, toward −y.
"""

import numpy as np
import pytest
from click.testing import CliRunner

import jaxpattern as jp
from jaxpattern.cli import main
from jaxpattern.io import load_antenna, read_cut, read_raster, render_pattern
from tests.io import simulated as sim
from tests.io.simulated import rows

PROBES = sim.grid(np.arange(-171.0, 180, 9), np.arange(-72.0, 73, 8))


def from_spherical(azimuth, elevation):
    azimuth, elevation = np.radians(azimuth), np.radians(elevation)
    return np.array(
        [np.cos(elevation) * np.sin(azimuth), -np.sin(elevation), np.cos(elevation) * np.cos(azimuth)]
    )


def from_polar(theta, phi):
    theta, phi = np.radians(theta), np.radians(phi)
    return np.array([np.sin(theta) * np.cos(phi), np.sin(theta) * np.sin(phi), np.cos(theta)])


def from_rectangular(azimuth, elevation):
    side = np.where(np.abs(azimuth) > 90, -1, 1)
    vector = side * np.array(
        [np.tan(np.radians(azimuth)), -np.tan(np.radians(elevation)), np.ones(side.shape)]
    )
    return vector / np.linalg.norm(vector, axis=0)


def beam(direction):
    """A simulated 30 dBi beam at 45° right and 20° up, with a lobe behind, to the left and below."""
    main, back = (from_spherical(*place) @ direction for place in ((45, 20), (-150, -30)))
    return 10 * np.log10(1e3 * np.exp(20 * (main - 1)) + 10 * np.exp(10 * (back - 1)) + 0.01)


def antenna(azimuth, elevation):
    return beam(from_spherical(azimuth, elevation))


def stk_file(kind, first, second, levels, version="12.0"):
    head = f"stk.v.{version}\n{kind}\nAngleUnits Degrees\nNumberOfPoints {levels.size}\nPatternData\n"
    return head + rows("{:g} {:g} {:.4f}", first, second, levels)


def rectangular_file(kind="AzElPattern", azimuth_end=180, elevation_end=180):
    elevation, azimuth = sim.grid(*(np.arange(-end, end + 1, 2) for end in (elevation_end, azimuth_end)))
    # A pair with only one angle past 90° is no direction, and must not be used.
    mixed = (90 - np.abs(azimuth)) * (90 - np.abs(elevation)) < 0
    levels = np.where(mixed, 55, beam(from_rectangular(azimuth, elevation)))
    return stk_file(kind, *((azimuth, elevation) if kind == "AzElPattern" else (elevation, azimuth)), levels)


def polar_file(kind="ThetaPhiPattern"):
    phi, theta = sim.grid(np.arange(0, 361, 2), np.arange(0, 181, 2))
    columns = (theta, phi) if kind == "ThetaPhiPattern" else (phi, theta)
    return stk_file(kind, *columns, beam(from_polar(theta, phi)))


def as_stk_reads(content):
    lines = content.decode().splitlines()
    assert lines[1] == "ThetaPhiPattern" and lines[3] == f"NumberOfPoints {len(lines) - 5}"
    theta, phi, levels = np.loadtxt(lines[5:]).T
    assert np.unique(theta).size * np.unique(phi).size == levels.size
    assert (theta[0], phi[0], theta[-1], phi[-1]) == (0, 0, 180, 360)
    return from_polar(theta, phi), levels


@pytest.mark.parametrize("kind", ["AzElPattern", "ElAzPattern", "ThetaPhiPattern", "PhiThetaPattern"])
def test_every_type_of_grid_is_the_same_antenna(saved, kind):
    path = saved(rectangular_file(kind) if "Az" in kind else polar_file(kind))
    raster = read_raster(path)
    np.testing.assert_allclose(raster.gain_db, antenna(raster.azimuth, raster.elevation), atol=1e-3)
    model, notes = load_antenna(path)
    assert not any(note.is_warning for note in notes)
    # Projection angles have few samples near the plane at right angles to the boresight.
    sampled = np.abs(from_spherical(*PROBES)[2]) > (0.25 if "Az" in kind else -1)
    np.testing.assert_allclose(np.asarray(model(*PROBES))[sampled], antenna(*PROBES)[sampled], atol=0.1)
    assert np.isfinite(model(*PROBES)).all()


def test_cuts_of_a_rectangular_grid_pass_through_its_peak(saved):
    path = saved(rectangular_file(azimuth_end=70, elevation_end=70))
    down, across = (read_cut(path, plane=plane) for plane in ("elevation", "azimuth"))
    azimuth, elevation = across.angles[across.gain_db.argmax()], down.angles[down.gain_db.argmax()]
    assert (azimuth, elevation) == pytest.approx((45, 20), abs=1.1)
    np.testing.assert_allclose(down.gain_db, antenna(azimuth, down.angles), atol=1e-3)
    np.testing.assert_allclose(across.gain_db, antenna(across.angles, np.full(71, elevation)), atol=0.03)


def test_principal_cuts_of_a_polar_grid_have_the_vendors_signs(saved):
    path = saved(polar_file())
    across, down = (read_cut(path, plane=plane) for plane in ("azimuth", "elevation"))
    np.testing.assert_allclose(across.gain_db, antenna(across.angles, 0 * across.angles), atol=1e-3)
    np.testing.assert_allclose(down.gain_db, antenna(0, down.angles), atol=1e-3)


def test_a_grid_that_looks_spherical_is_read_as_stk_would_with_a_warning(saved):
    raster = read_raster(saved(rectangular_file(elevation_end=90)))
    np.testing.assert_allclose(raster.gain_db, antenna(raster.azimuth, raster.elevation), atol=1e-3)
    assert "only one of the angles passes" in raster.notes[0].message


@pytest.mark.parametrize("step", [2, 7])
def test_a_steered_beam_is_written_where_stk_will_find_it(step):
    directions, levels = as_stk_reads(render_pattern(antenna, "stk", step=step).content)
    np.testing.assert_allclose(levels, beam(directions), atol=1e-4)


@pytest.mark.parametrize("plane", ["azimuth", "elevation"])
def test_one_cut_is_written_in_its_plane(plane):
    cut = jp.Cut(np.arange(-180.0, 181), sim.azimuth_db(np.arange(-180, 181)), plane=plane, unit="dBi")
    (x, y, z), levels = as_stk_reads(render_pattern(cut, "stk", step=5).content)
    angles = np.degrees(np.arctan2(x, z) if plane == "azimuth" else np.arcsin(-y))
    off_the_poles = np.abs(y) < 0.999
    expected = np.interp(angles, cut.angles, cut.gain_db)
    np.testing.assert_allclose(levels[off_the_poles], expected[off_the_poles], atol=1e-4)


@pytest.mark.parametrize("text", [polar_file, rectangular_file])
def test_stk_to_stk_does_not_roll_the_antenna(saved, monkeypatch, text):
    monkeypatch.setattr("jaxpattern.cli.convert.enable_compilation_cache", lambda: None)
    result = CliRunner().invoke(main, ["convert", str(saved(text())), "--format", "stk", "--step", "6"])
    directions, levels = as_stk_reads(result.stdout_bytes)
    sampled = np.abs(directions[2]) > 0.25
    np.testing.assert_allclose(levels[sampled], beam(directions)[sampled], atol=0.1)


@pytest.mark.parametrize(
    ("azimuths", "elevations"),
    [
        (np.arange(-180, 181, 5), np.arange(-90, 91, 2.5)),
        (np.arange(-175, 176, 7), np.arange(-84, 85, 7)),
        ([-180, 0, 180], np.arange(-90, 91, 2)),
        (np.arange(-180, 181, 2), [-90, 0, 90]),
    ],
)
def test_files_from_the_first_release_keep_their_spherical_angles(saved, azimuths, elevations):
    elevation, azimuth = sim.grid(elevations, azimuths)
    # Three azimuths stood for an elevation cut, which is the same at each.
    levels = antenna(azimuth if len(azimuths) > 3 else 45 + 0 * azimuth, elevation)
    text = stk_file("AzElPattern", azimuth, elevation, levels, "11.0")
    model, notes = load_antenna(saved(text.replace("\n", "\r\n")))
    assert "jaxpattern 0.1.0" in notes[0]
    np.testing.assert_allclose(model(azimuth, elevation), levels, atol=1e-3)


def test_the_vendors_lowest_level_is_no_gain(saved):
    text = "stk.v.6.0\nSymmetricPattern\nPatternData\n0 30\n1 27\n2 18\n3 -9999.99\n180 -9999.99\n"
    model, _ = load_antenna(saved(text))
    assert model(1.0, 0.0) == pytest.approx(27, abs=1e-3) and model(40.0, 0.0) < -200


def test_the_sample_is_the_simulated_antenna():
    raster = read_raster(sim.SAMPLES / "simulated.stk")
    np.testing.assert_allclose(raster.gain_db, sim.gain(raster.azimuth, raster.elevation), atol=1e-3)
