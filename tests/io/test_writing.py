from types import SimpleNamespace

import numpy as np
import pytest

import jaxpattern as jp
from jaxpattern.io import PatternFileWarning, read_cut, read_raster, render_pattern, write_pattern
from jaxpattern.io.writing import FORMATS
from tests.io import simulated as sim
from tests.io.simulated import SAMPLES


def gaussian(width):
    return lambda angles: np.maximum(-10 * np.log10(2) * (2 * angles / width) ** 2, -40)


@pytest.fixture
def written(saved):
    def write(model, format, **options):
        rendered = render_pattern(model, format, **options)
        return saved(rendered.content), " ".join(rendered.warnings)

    return write


@pytest.mark.parametrize("format", FORMATS)
def test_an_antenna_reads_back(written, format):
    path, warnings = written(sim.gain, format, step=1 if format == "radiomobile" else 2.5)
    across, down = (read_cut(path, plane=plane) for plane in ("azimuth", "elevation"))
    # Radio Mobile's cuts are relative, and pass through the boresight and not the peak.
    offset, azimuth, elevation = (12, 0, 0) if format == "radiomobile" else (0, 10, -5)
    if format == "stk":  # whose cuts pass through the boresight too
        azimuth = elevation = 0
    front = np.abs(down.angles) <= 90
    np.testing.assert_allclose(across.gain_db + offset, sim.gain(across.angles, elevation), atol=0.006)
    np.testing.assert_allclose(
        down.gain_db[front] + offset, sim.gain(azimuth, down.angles[front]), atol=0.006
    )
    assert ("only MSI files with a 1° step" in warnings) if format == "msi" else not warnings
    if format in ("csv", "stk"):
        raster = read_raster(path)
        np.testing.assert_allclose(raster.gain_db, sim.gain(raster.azimuth, raster.elevation), atol=1e-4)


def test_msi_and_radio_mobile_follow_their_layouts():
    lines = (
        render_pattern(sim.gain, "msi", name="Süd\nGAIN 9", frequency="0.9 GHz").content.decode().splitlines()
    )
    assert lines[:3] == ["NAME Sud GAIN 9", "FREQUENCY 900", "GAIN 12.00 dBi"]
    assert (lines[4], lines[15], lines[45]) == ("HORIZONTAL 360", "10 0.00", "40 3.00")
    assert (lines[365], lines[371], lines[391], len(lines)) == ("VERTICAL 360", "5 0.00", "25 3.00", 726)
    levels = np.loadtxt(render_pattern(sim.gain, "radiomobile").content.decode().splitlines())
    assert levels.size == 720
    np.testing.assert_allclose(
        levels[[40, 340, 435, 475]] + 12, sim.gain(*np.array([[40, -20, 0, 0], [0, 0, 15, -25]])), atol=0.006
    )
    assert (levels[0], levels[180]) == (levels[450], levels[630])


@pytest.mark.parametrize("format", FORMATS)
def test_a_model_and_a_fit_read_back(written, format, x64):
    model = jp.circular(8.0, n=1)
    path, warnings = written(model, format, gain=26)
    cut = read_cut(path)
    expected = np.asarray(model(cut.angles)) + (0 if format == "radiomobile" else 26)
    assert cut.angles.size >= 360 and not warnings
    np.testing.assert_allclose(cut.gain_db, expected, atol=0.006)
    assert render_pattern(SimpleNamespace(pattern=model), format, gain=26).content == path.read_bytes()


@pytest.mark.parametrize("format", FORMATS)
def test_a_shaped_beam_goes_in_the_elevation_plane(written, format, x64):
    model = jp.cosecant(4.8, end=30, tilt=2)
    path, warnings = written(model, format)
    cut = read_cut(path, plane="elevation")
    assert cut.angles[0] <= -90 and cut.angles[-1] >= 90
    # A grid with the same gain at every azimuth has the front of the cut behind too.
    angles = np.degrees(np.arcsin(np.sin(np.radians(cut.angles)))).round(9) if format == "stk" else cut.angles
    np.testing.assert_allclose(cut.gain_db, model(angles), atol=0.006)
    assert ("same gain at every azimuth" in warnings) == (format != "csv")
    assert ("gain=" in warnings) == (format in ("msi", "stk"))


@pytest.mark.parametrize("format", FORMATS)
def test_a_step_too_coarse_for_the_beam_warns(written, format):
    assert "1° step is too coarse for the 1.4° beam" in written(gaussian(1.4), format, step=1)[1]
    assert "coarse" not in written(gaussian(6), format, step=1)[1]
    assert ("coarse" in written(gaussian(0.25), format)[1]) == (format in ("msi", "radiomobile"))


def test_a_narrow_scanned_beam_is_found():
    def pencil(azimuth, elevation):
        return 45 - 20 * np.log10(1 + (np.hypot(azimuth - 20.23, elevation - 7.77) / 0.2) ** 2)

    assert b"GAIN 45.00 dBi" in render_pattern(pencil, "msi").content
    assert "miss the peak" in " ".join(render_pattern(pencil, "radiomobile").warnings)


def test_a_pair_of_cuts_keeps_its_samples(written):
    cuts = [read_cut(SAMPLES / "simulated.ant", plane=plane) for plane in ("azimuth", "elevation")]
    path, warnings = written(cuts, "msi", gain=12)
    assert not warnings
    for cut in cuts:
        np.testing.assert_allclose(read_cut(path, plane=cut.plane).gain_db, cut.gain_db + 12, atol=0.006)


def test_a_partial_cut_warns_of_what_was_filled_in(written):
    angles = np.arange(-20.0, 41)
    cut = jp.Cut(angles, sim.azimuth_db(angles), plane="azimuth")
    path, warnings = written(cut, "radiomobile")
    assert "covers -20° to 40°" in warnings
    np.testing.assert_allclose(read_cut(path).gain_db.min(), -3)


def test_write_pattern(tmp_path):
    path = tmp_path / "dish.PLN"
    with pytest.warns(PatternFileWarning) as caught:
        write_pattern(path, gaussian(1.4), gain=40)
    assert any("too coarse" in str(warning.message) for warning in caught)
    assert path.read_text().startswith("NAME dish\n")
    with pytest.raises(ValueError, match="names no format"):
        write_pattern(tmp_path / "dish.txt", gaussian(1.4))
    assert list(tmp_path.iterdir()) == [path]


@pytest.mark.parametrize(
    ("model", "format", "options", "message"),
    [
        (sim.gain, "xml", {}, "format="),
        (sim.gain, "csv", {"step": 0}, "step="),
        (sim.gain, "csv", {"step": np.nan}, "step="),
        (sim.gain, "stk", {"step": 0.001}, "over the limit"),
        (sim.gain, "msi", {"step": 7}, "does not divide"),
        (sim.gain, "radiomobile", {"step": 0.5}, "always 1°"),
        (sim.gain, "csv", {"plane": 45}, "plane="),
        ("model.json", "csv", {}, "cannot write a str"),
        (lambda angles: angles * np.nan, "csv", {}, "NaN"),
    ],
)
def test_what_cannot_be_written_is_refused(model, format, options, message):
    with pytest.raises(ValueError, match=message):
        render_pattern(model, format, **options)


def test_a_tilted_beams_azimuth_cut_between_the_formats_conventions():
    angles = sim.SIGNED
    across, down = jp.Cut(angles, sim.azimuth_db(angles + 10)), jp.Cut(angles, sim.elevation_db(angles + 15))
    rendered = render_pattern((across, down), "radiomobile")
    levels = np.loadtxt(rendered.content.decode().splitlines())
    assert levels[0] == levels[450] == -3 and "Lowered the azimuth cut by 3.0 dB" in rendered.warnings[0]
    level = jp.Cut(angles, across.gain_db - 3)
    assert "count that twice" in render_pattern((level, down), "msi", gain=12).warnings[0]


def lopsided(plane, peak, floor, end=180):
    angles = np.arange(-end, end + 1.0)
    return jp.Cut(angles, np.maximum(-12 * ((angles - peak) / 30) ** 2, floor), plane=plane)


FROM_CUTS = {
    "different back lobes": (lopsided("azimuth", 0, -25), lopsided("elevation", 0, -40)),
    "a slight tilt": (lopsided("azimuth", 0, -25), lopsided("elevation", -2, -25)),
    "off to one side": (lopsided("azimuth", 20, -35), lopsided("elevation", 0, -20)),
    "off in both planes": (lopsided("azimuth", 20, -25), lopsided("elevation", 30, -30)),
    "no back in elevation": (lopsided("azimuth", 5, -25), lopsided("elevation", -10, -30, 90)),
    "elevation alone": lopsided("elevation", 6, -30),
    "one cut for both": lopsided(None, 0, -30),
}


@pytest.mark.parametrize("cuts", FROM_CUTS.values(), ids=FROM_CUTS)
def test_radio_mobile_cuts_agree_in_the_directions_that_they_share(cuts):
    lines = render_pattern(cuts, "radiomobile").content.decode().splitlines()
    assert (lines[0], lines[180]) == (lines[450], lines[630]) and max(map(float, lines)) <= 0


def test_radio_mobile_keeps_the_azimuth_cut_and_the_front_of_the_elevation_cut():
    across, down = FROM_CUTS["different back lobes"]
    content, warnings = render_pattern((across, down), "radiomobile")
    levels = np.loadtxt(content.decode().splitlines())
    np.testing.assert_allclose(levels[:181], across.gain_db[180:], atol=0.006)
    np.testing.assert_allclose(levels[360:541], down.gain_db[270:89:-1], atol=0.006)
    assert "raised the back half of the elevation cut by up to 15.0 dB" in warnings[0]
