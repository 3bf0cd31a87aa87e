"""Results as text, as DataFrames and as figures."""

import re
import sys

import jax
import matplotlib.pyplot as plt
import numpy as np
import pytest

import fitting
import jaxpattern as jp
from fitting.plot import plot_fit
from fitting.pure import _Settings
from fitting.report import Entry, page_html

pytestmark = pytest.mark.usefixtures("quick_compiling")

ANGLES = np.linspace(-30, 30, 601)
SPIKE = 450


@pytest.fixture(scope="module")
def cut(truth):
    """With the n of the command's tests and of the examples, whose masks then share one compilation."""
    levels = 35 + truth.level(ANGLES - 0.4, n=1) + np.random.default_rng(0).normal(0, 0.2, ANGLES.size)
    levels[SPIKE] = 36
    return jp.Cut(ANGLES, levels, plane="azimuth", unit="dBi")


@pytest.fixture(scope="module")
def result(cut):
    return fitting.fit(cut, model="rectangular", fixed={"pointing": 0.4})


def parabola(angle):
    return np.maximum(-12 * angle**2, -40)


def curves(axes):
    return {line.get_label(): line.get_xydata() for line in axes.lines}


def test_a_printed_fit_leads_with_the_answer_and_keeps_its_warnings(result):
    first, *lines = str(result).splitlines()
    assert first.startswith("Rectangular aperture: beamwidth 1.5")
    assert repr(result) == f"<FitResult: {first}, 1 warning>"
    assert lines[1].split() == ["pointing", "0.4", "fixed", "deg"]
    assert lines[2].endswith("dBi")
    assert lines[-1] == "Warning: Ignored 1 point: taken for isolated spikes."
    assert result.verdict in " ".join(lines)
    assert len(str(result).encode("cp1252")) < 800


def test_a_repr_says_that_a_fit_is_unreliable(cut):
    assert "NOT reliable" in repr(fitting.fit(cut, model="rectangular", fixed={"k": 60, "beamwidth": 2}))


def test_every_result_is_short(cut, result):
    batch = fitting.fit_many(ANGLES, [*[cut.gain_db] * 6, 0 * ANGLES], model="rectangular", fixed={"n": 1})
    antenna = fitting.fit_cuts(cut, (ANGLES, cut.gain_db), model="rectangular", fixed={"n": 1})
    mask = fitting.fit_mask(cut, form="piecewise", segments=3)
    for shown in (batch, batch[0], antenna, mask, mask.check, result.ensemble, result.data):
        assert len(repr(shown)) < 130 and "\n" not in repr(shown)
        assert len(str(shown)) < 2000
    assert "The first failure is cut 6: the data are flat" in str(batch)
    assert batch.to_frame()["error"].notna().tolist() == [False] * 6 + [True]
    units = antenna.to_frame()["unit"]
    assert units[["azimuth_peak_db", "elevation_peak_db", "gain"]].tolist() == ["dBi", "dB", "dBi"]
    assert "Covered" in mask.check._repr_html_()


@pytest.mark.parametrize("unit", ["dBi", "dB"])
@pytest.mark.thorough
def test_a_report_gives_its_tightest_mask_in_the_unit_of_the_data(cut, unit):
    result = fitting.fit(jp.Cut(cut.angles, cut.gain_db, unit=unit), model="rectangular", fixed={"n": 1})
    table = page_html([Entry("cut", result)]).partition("Tightest mask")[2]
    assert re.search(r"\bdBi?\b", table.partition("peak_db")[2])[0] == unit


def test_a_solution_prints_with_or_without_values():
    def solution(width):
        params = dict.fromkeys(fitting.MODELS["circular"].parameters, width)
        errors = dict.fromkeys(params, 0.012)
        return fitting.Solution(
            params, errors, width > 0, None, 0.5, 0, 0, 0, {}, _Settings("circular", (), (), ())
        )

    assert str(solution(1.5)).splitlines()[1].split() == ["beamwidth", "1.500", "±", "0.012", "deg"]
    assert "does not explain the sidelobes" in str(solution(1.5))
    assert repr(solution(np.array([1.5, -1]))) == "<Solution: Circular aperture: 2 cuts, 1 converged>"
    texts = []
    jax.eval_shape(lambda width: texts.append(str(solution(width))), 1.5)
    assert texts == ["Circular aperture, with no values yet"]


def test_the_tables_of_a_fit(result, monkeypatch):
    parameters, ranking = result.to_frame(), result.to_frame("ranking")
    assert parameters.loc["sll", "value"] == result.params["sll"]
    assert parameters.index[parameters["fixed"]].tolist() == ["pointing"]
    assert parameters["stderr"].to_dict() == result.stderr
    assert (ranking["n"][0], ranking["score"].is_monotonic_increasing) == (1, True)
    with pytest.raises(ValueError, match="parameters"):
        result.to_frame("knots")
    monkeypatch.setitem(sys.modules, "pandas", None)
    with pytest.raises(ImportError, match=r"jaxpattern\[pandas\]"):
        result.to_frame()


def test_a_check_lists_and_draws_only_the_violations_that_it_counted():
    levels = parabola(ANGLES) + 2 * (np.abs(ANGLES) > 29.85)
    check = fitting.check_mask((ANGLES, levels), parabola, window=(-20, 30))
    frame = check.to_frame()
    assert list(frame) == ["angle_deg", "gain_db", "mask_db", "excess_db"]
    np.testing.assert_allclose(frame, [[29.9, -38, -40, 2], [30, -38, -40, 2]], atol=1e-6)
    drawn = curves(check.plot().axes[0])
    np.testing.assert_allclose(drawn["Over"][:, 0], [29.9, 30])
    assert len(drawn["Not checked"]) == 100
    assert fitting.check_mask((ANGLES, levels), parabola, tolerance_db=3).to_frame().empty


def test_a_fit_draws_the_data_that_it_was_given(cut, result):
    figure = result.plot()
    assert plt.fignum_exists(figure.number)
    assert (figure.axes[0].get_ylabel(), figure.axes[-1].get_xlabel()) == ("Gain (dBi)", "Azimuth (degrees)")
    np.testing.assert_allclose(curves(figure.axes[0])["Left out"], [[15, 36]])


def test_a_result_keeps_its_own_copy_without_sentinels(cut):
    levels = np.where(ANGLES == -30, -9999, cut.gain_db)
    kept = fitting.fit(ANGLES, levels, model="rectangular", fixed={"n": 1}).measurement
    levels[:] = 0
    np.testing.assert_array_equal(kept.gain_db, cut.gain_db[1:])


def test_a_row_of_a_batch_is_drawn_with_its_cut(cut):
    row = fitting.fit_many([cut], model="rectangular", fixed={"n": 1})[0]
    with pytest.raises(ValueError, match=r"plot_fit\(result, cut\)"):
        row.plot()
    assert not plt.get_fignums()
    assert plot_fit(row, cut).axes[0].get_ylabel() == "Gain (dBi)"


def test_a_two_way_raster_on_a_grid_is_an_image_with_its_ignored_points_marked():
    azimuth, elevation = np.mgrid[178:182:21j, -3:3:21j]
    one_way = 40 - 12 * ((azimuth - 180) / 1.5) ** 2 - 12 * (elevation / 2.5) ** 2
    levels = 2 * one_way
    levels[3, 10] = -9999
    raster = jp.Raster(azimuth.ravel(), elevation.ravel(), levels.ravel(), unit="dBi")
    antenna = fitting.fit_raster(raster, model="circular", two_way=True, window=(None, (-2.8, 90)))
    expected = (elevation == -3) | (levels == -9999)
    np.testing.assert_array_equal(antenna.ignored, expected.ravel())

    data, *_, bar, _, _ = antenna.plot().axes
    image, crosses = data.collections
    np.testing.assert_allclose(image.get_array().filled(0).T, np.where(levels == -9999, 0, one_way))
    np.testing.assert_allclose(
        crosses.get_offsets() % 360, np.c_[azimuth[expected], elevation[expected] % 360]
    )
    assert bar.get_xlabel() == "Gain (dBi)"
