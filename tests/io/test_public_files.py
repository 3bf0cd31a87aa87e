import pytest

from jaxpattern.io import PatternFileError, read_cut


@pytest.mark.parametrize(
    ("name", "two_way", "points", "peak_angle", "peak_db"),
    [
        ("eiscat_uhf_bp.txt", False, 125, 0, 0),
        ("alos_palsar_H_azimuth.csv", False, 3930, 0, 36.03),
        ("alos_palsar_H_elevation.csv", False, 1321, -0.02, 36.02),
        ("kasacr_azimuth_twoway.csv", True, 229, 2.305, 66.66 / 2),
    ],
)
def test_measured_cuts(public_data, name, two_way, points, peak_angle, peak_db):
    cut = read_cut(public_data / "measured" / name, two_way=two_way)
    assert cut.angles.size == points
    assert cut.angles[cut.gain_db.argmax()] == pytest.approx(peak_angle, abs=0.01)
    assert cut.gain_db.max() == pytest.approx(peak_db, abs=0.01)


@pytest.mark.parametrize(
    ("pattern", "cause"),
    [
        ("measured/kasacr_raster_gate.csv", "is a raster"),
        ("measured/salsa_*", "found 0 rows"),
        ("formats/cst/*", "CST"),
        ("formats/csv/*", "chamber"),
        ("formats/feko_ffe/*", "FEKO"),
        ("formats/grasp_cut/*", "GRASP"),
        ("formats/hfss/*", "HFSS"),
        ("formats/msi/*", "MSI"),
        ("formats/nsma/*", "NSMA"),
        ("formats/radiomobile/*", "Radio Mobile"),
        ("formats/stk/*", "STK"),
    ],
)
def test_other_files_are_refused_by_name(public_data, pattern, cause):
    paths = list(public_data.glob(pattern))
    assert paths
    for path in paths:
        with pytest.raises(PatternFileError) as caught:
            read_cut(path)
        assert cause in caught.value.cause
