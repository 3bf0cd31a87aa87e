import numpy as np
import pytest
from matplotlib.figure import Figure

import jaxpattern as jp
from jaxpattern.plot.saving import render

pytestmark = pytest.mark.usefixtures("quick_compiling")


def subplot(projection=None):
    return Figure().add_subplot(projection=projection)


def beam(azimuth, elevation):
    return 30 - ((azimuth - 20) / 5) ** 2 - ((elevation - 10) / 5) ** 2


def test_a_narrow_beam_is_not_stepped_over_and_labels_stay_text():
    ax = subplot()
    with pytest.warns(jp.PatternWarning, match="radians"):
        narrow = jp.rectangular(0.02, scan=10.013)
    assert jp.plot.cartesian(narrow, ax, label=r"$\nonsense$") is ax
    angles, levels = ax.lines[0].get_data()
    assert (angles[levels.argmax()], levels.max()) == pytest.approx((10.013, 0), abs=1e-3)
    assert (ax.get_xlabel(), ax.get_ylabel()) == ("Angle (degrees)", "Level from the peak (dB)")
    assert render(ax.figure, "png").startswith(b"\x89PNG")


def test_a_second_curve_keeps_the_first_in_view():
    ax = jp.plot.cartesian(beam, subplot(), plane="elevation", at=20, depth=20)
    assert (ax.get_xlabel(), ax.get_ylabel()) == ("Elevation (degrees)", "Gain (dBi)")
    jp.plot.cartesian(jp.Cut(np.array([0.0, 1.0]), np.array([-50.0, -40.0])), ax)
    assert ax.get_ylim() == pytest.approx((-50.4, 30.8))


@pytest.mark.parametrize(("plane", "at", "bearing"), [("azimuth", 10, 20), ("elevation", 20, 80)])
def test_polar_azimuth_is_clockwise_from_the_top_and_elevation_is_up_from_the_right(plane, at, bearing):
    ax = jp.plot.polar(beam, subplot("polar"), plane=plane, at=at)
    ax.figure.draw_without_rendering()
    points = ax.lines[0].get_xydata()
    right, up = ax.transData.transform(points[points[:, 1].argmax()]) - ax.transAxes.transform((0.5, 0.5))
    assert np.degrees(np.arctan2(right, up)) == pytest.approx(bearing, abs=0.1)


def test_contours_surround_the_beam():
    ax = jp.plot.contour(beam, subplot(), levels=[29, 31])
    assert ax.collections[0].get_paths()[0].get_extents().extents == pytest.approx([15, 5, 25, 15], abs=0.1)
    assert (ax.get_xlabel(), ax.figure.axes[1].get_ylabel()) == ("Azimuth (degrees)", "Gain (dBi)")


def test_three_dimensional_plots_reach_the_peak():
    ax = jp.plot.surface(beam, subplot("3d"))
    assert (ax.zz_dataLim.x1, ax.get_zlabel()) == (pytest.approx(30, abs=0.01), "Gain (dBi)")
    ax = jp.plot.sphere(
        lambda azimuth, elevation: beam(azimuth - 70, elevation + 10), subplot("3d"), depth=40
    )
    assert (ax.xy_dataLim.x1, ax.get_xlabel()) == (pytest.approx(40, abs=0.1), "Right (dB)")


@pytest.mark.parametrize(
    ("draw", "message"),
    [
        (lambda: jp.plot.polar(beam, subplot()), "projection='polar'"),
        (lambda: jp.plot.contour(jp.rectangular(1), subplot()), "must be an antenna"),
        (lambda: jp.plot.cartesian(beam, subplot(), span=(5, -5)), "not a range"),
        (lambda: jp.plot.cartesian([1, 2], subplot()), "not a cut"),
        (lambda: jp.plot.raster(beam, subplot()), "with contour"),
        (lambda: jp.plot.raster(scan(), subplot(), [True]), "each of the 12 samples"),
        (lambda: jp.cosine_element([1, 2]).plot(subplot()), r"batch of models, of shape \(2,\)"),
    ],
)
def test_bad_arguments_name_the_cause(draw, message):
    with pytest.raises(ValueError, match=message):
        draw()


def test_axes_say_dbi_only_of_gains():
    angles, levels = np.array([0.0, 1.0]), np.array([30.0, 20.0])
    ax = jp.plot.cartesian(jp.Cut(angles, levels, plane="elevation", unit="dBi"), subplot())
    assert (ax.get_xlabel(), ax.get_ylabel()) == ("Elevation (degrees)", "Gain (dBi)")
    jp.plot.cartesian(lambda angle: -abs(angle), ax)
    assert (ax.get_xlabel(), ax.get_ylabel()) == ("Elevation (degrees)", "Level (dB)")
    assert jp.plot.cartesian(jp.Cut(angles, levels), subplot()).get_ylabel() == "Level (dB)"


@pytest.mark.parametrize(("gain", "label"), [({}, "Level from the peak (dB)"), ({"gain": 0}, "Gain (dBi)")])
def test_an_antenna_without_a_gain_is_drawn_in_relative_db(gain, label):
    antenna = jp.revolved(jp.cosine_element(2), **gain)
    assert antenna.plot(subplot(), plane="azimuth").get_ylabel() == label


def scan(azimuths=(0, 1, 2, 3), elevations=(10, 12, 14)):
    azimuth, elevation = (a.ravel().astype(float) for a in np.meshgrid(azimuths, elevations))
    return azimuth, elevation, -azimuth - elevation


def test_a_shuffled_grid_is_an_image_with_its_ignored_points_marked():
    azimuth, elevation, levels = (np.random.default_rng(0).permutation(column[1:]) for column in scan())
    is_spike = (azimuth == 2) & (elevation == 12)
    raster = jp.Raster(azimuth, elevation, np.where(is_spike, 99, levels), unit="dBi")
    for ignored in (is_spike, np.flatnonzero(is_spike)):
        ax = jp.plot.raster(raster, subplot(), ignored)
        image, crosses = ax.collections
        expected = [[None, -11, -12, -13], [-12, -13, 99, -15], [-14, -15, -16, -17]]
        assert image.get_array().tolist() == expected
        assert (ax.get_xlim(), ax.get_ylim(), image.get_clim()) == ((-0.5, 3.5), (9, 15), (-17, -11))
        assert crosses.get_offsets().tolist() == [[2, 12]]
        assert ax.figure.axes[1].get_ylabel() == "Gain (dBi)"


def test_an_image_joins_across_the_back_and_leaves_a_hole_blank():
    (image,) = jp.plot.raster(scan([170, 171, 179, 180, -179]), subplot(), colorbar=False).collections
    edges, is_blank = image.get_coordinates()[0, :, 0], image.get_array().mask[0]
    assert edges.tolist() == [169.5, 170.5, 171.5, 175, 178.5, 179.5, 180.5, 181.5]
    assert is_blank.tolist() == [False, False, True, True, False, False, False]


def test_scattered_samples_are_points():
    azimuth, elevation, levels = np.random.default_rng(0).normal(size=(3, 50))
    ax = jp.plot.raster((azimuth, elevation, levels), subplot())
    np.testing.assert_array_equal(ax.collections[0].get_offsets(), np.c_[azimuth, elevation])
    np.testing.assert_array_equal(ax.collections[0].get_array(), levels)
    assert ax.figure.axes[1].get_ylabel() == "Level (dB)"
