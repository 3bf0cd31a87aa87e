import numpy as np
import pytest
from matplotlib.figure import Figure

import jaxpattern as jp
from jaxpattern.plot.saving import render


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
    ],
)
def test_bad_arguments_name_the_cause(draw, message):
    with pytest.raises(ValueError, match=message):
        draw()
