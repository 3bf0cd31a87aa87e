import contextlib
import json
import pickle
import tracemalloc
import zipfile

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from jaxpattern.io import PatternFileError, read_cut, read_raster
from jaxpattern.io.reading.records import read_records
from jaxpattern.io.reading.summary import summarize
from jaxpattern.io.reading.text.files import MAX_BYTES, MAX_LINES
from tests.io import simulated


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (b"", "empty"),
        (b"\xef\xbb\xbf \r\n", "empty"),
        (bytes(range(256)), "binary"),
        (b"PK\x03\x04", "xlsx"),
        ("0,0\n".encode("utf-16")[:-1], "damaged utf-16"),
        (b"0,1\n" * 2**15 + bytes(2**21), "binary"),
        (b"0," * 2**20, "line is over the limit"),
        (b'{"type": "circular"}', "JSON"),
        (b"[[0, -3],\n[1, 0],\n[2, -3]]", "JSON"),
        (b"[0, 1,\n2, 3,\n4, 5,\n6, 7]\n", "JSON"),
        (b'{"angles": [' + b"0, " * 2**19 + b"0]}", "JSON"),
        (pickle.dumps([1, 2]), "pickle"),
        (b"# GHz S DB R 50\n1 -3 0\n2 -9 0\n3 -4 0\n", "Touchstone"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_bad_content(tmp_path, content, cause):
    path = tmp_path / "cut.csv"
    path.write_bytes(content)
    with pytest.raises(PatternFileError) as caught:
        read_cut(path)
    assert cause in caught.value.cause
    assert str(pickle.loads(pickle.dumps(caught.value))).startswith(str(path))


@pytest.mark.parametrize(
    ("members", "message"),
    [
        (["mimetype", "content.xml"], r"\.ods spreadsheet.*as xlsx or CSV"),
        (["antenna.paf", "0791.pap"], r"\.pafx.*MSI"),
        (["patterns/a.msi", "patterns/b.msi"], r"zip archive of 'patterns/a\.msi', .*Unpack"),
        (["[Content_Types].xml", "word/document.xml"], "Word document"),
    ],
)
@pytest.mark.parametrize("reader", [read_cut, read_records])
def test_archives_are_named_for_what_they_are(tmp_path, members, message, reader):
    with zipfile.ZipFile(tmp_path / "file", "w") as archive:
        for member in members:
            archive.writestr(member, "simulated")
    with pytest.raises(PatternFileError, match=message):
        reader(tmp_path / "file")


def test_bad_paths(tmp_path):
    with pytest.raises(PatternFileError, match="no such file"):
        read_cut(tmp_path / "cut.csv")
    with pytest.raises(PatternFileError, match="this is a directory"):
        read_cut(tmp_path)
    with (tmp_path / "sparse.csv").open("wb") as stream:
        stream.truncate(MAX_BYTES + 1)
    with pytest.raises(PatternFileError, match="over the limit"):
        read_cut(tmp_path / "sparse.csv")
    (tmp_path / "long.csv").write_text("\n" * (MAX_LINES + 2**17))
    with pytest.raises(PatternFileError, match="over the limit of 40,000,000 lines"):
        read_cut(tmp_path / "long.csv")


@pytest.mark.parametrize(
    "option",
    [
        {"unit": "volts"},
        {"angle_unit": "grad"},
        {"columns": "ab"},
        {"plane": "up"},
        {"frequency": -1},
        {"boresight": "w"},
    ],
)
def test_bad_options(option):
    with pytest.raises(ValueError, match=f"^{next(iter(option))}="):
        read_cut("cut.csv", **option)


def sample(name):
    return (simulated.SAMPLES / name).read_text()


@pytest.mark.parametrize("name", [name for name in simulated.WRITERS if not name.endswith(".csv")])
@pytest.mark.parametrize("share", [0.3, 0.9])
def test_a_truncated_file_is_refused_with_a_line(saved, name, share):
    lines = sample(name).splitlines(keepends=True)
    with pytest.raises(PatternFileError) as caught:
        read_cut(saved("".join(lines[: int(share * len(lines)) + 2])))
    assert caught.value.line


@pytest.mark.parametrize(
    ("name", "old", "new", "line"),
    [
        ("simulated.msi", "HORIZONTAL 72", "HORIZONTAL {}", 5),
        ("simulated.cut", " 19 ", " {} ", 2),
        ("simulated.ffd", "0 180 19", "0 180 {}", 1),
        ("simulated.ffe", "Theta Samples: 12", "Theta Samples: {}", 9),
        ("simulated.stk", "Points 171", "Points {}", 5),
        ("simulated_cuts.stk", "ElevationData 72", "ElevationData {}", 8),
        ("simulated.adf", "NUPOIN:,72", "NUPOIN:,{}", 86),
    ],
)
def test_a_wrong_count_is_refused_in_bounded_memory(saved, name, old, new, line):
    path = saved(sample(name).replace(old, new.format(10**12)))
    tracemalloc.start()
    try:
        with pytest.raises(PatternFileError, match=f"line {line}: the header promises 1,000,000,000,000"):
            read_cut(path)
        assert tracemalloc.get_traced_memory()[1] < 5e6
    finally:
        tracemalloc.stop()
    if not name.endswith(".adf"):  # whose real files miscount
        with pytest.raises(PatternFileError, match="count"):
            read_cut(saved(sample(name).replace(old, new.format(11))))


@pytest.mark.parametrize("name", [name for name in simulated.WRITERS if not name.endswith(".csv")])
@pytest.mark.parametrize("damage", ["{} 7 7", "{}x", "oops"])
def test_a_damaged_row_is_refused_with_its_line(saved, name, damage):
    lines = sample(name).splitlines()
    number = 100 if name.endswith(".adf") else 30
    lines[number - 1] = damage.format(lines[number - 1])
    with pytest.raises(PatternFileError) as caught:
        read_cut(saved("\n".join(lines)))
    # A word may be a keyword, which leaves the table above it short of its count.
    assert caught.value.line == (8 if (name, damage) == ("simulated_cuts.stk", "oops") else number)


@pytest.mark.parametrize(
    ("name", "old", "new", "cause"),
    [
        ("simulated.msi", "GAIN 9.85", "GAIN 9.85 (12 dBi)", "not one gain"),
        ("simulated.cut", " 3 1 2", " 6 1 2", "ratios"),
        ("simulated_cst.txt", "Abs(Dir.)", "Abs(RCS )", "no level of an antenna"),
        ("simulated.ffe", "Gain(", "RCS(", "no antenna pattern"),
        ("simulated.ffe", "Far field", "Electric near field", "not a far field"),
        ("simulated.stk", "PhiThetaPattern", "BEGIN Ephemeris", "known type"),
        ("simulated.ffd", "Frequencies 2", "Frequencies 3", "does not match"),
    ],
)
def test_what_is_no_pattern_is_refused(saved, name, old, new, cause):
    with pytest.raises(PatternFileError, match=cause):
        read_cut(saved(sample(name).replace(old, new)))


LEVELS = {angle: round(-0.31 * angle**2, 2) for angle in range(-12, 13)}
SAMPLES = [
    "angle_deg,gain_db\n" + "".join(f"{a},{g}\n" for a, g in LEVELS.items()),
    "# range 2\n" + "".join(f"{a} {g}\n" for a, g in LEVELS.items()),
    "pol;el;az (rad);mW\n" + "".join(f"{p};0;{a / 50};{60 + g}\n" for p in "HV" for a, g in LEVELS.items()),
    *map(sample, simulated.WRITERS),
]
PIECES = [*'\n\r,;\t "#-.e(°', "nan", "inf", "1e308", "-1e308", "1e-320", "-9999.99", "dB", "az", "0"]
EDITS = st.tuples(
    st.floats(0, 1) | st.floats(0, 0.03),  # the second finds the headers
    st.sampled_from([0, 1, 4, 40, 4000]),
    st.sampled_from([piece.encode() for piece in PIECES]) | st.binary(max_size=4),
)


@settings(max_examples=200, derandomize=True, deadline=None, database=None)
@given(
    index=st.integers(0, len(SAMPLES) - 1),
    edits=st.lists(EDITS, min_size=1, max_size=6),
    unit=st.sampled_from([None, "db", "power", "field", "attenuation"]),
    columns=st.sampled_from([None, (0, 1), (1, 0)]),
    plane=st.sampled_from([None, "azimuth", "elevation", 90]),
)
@pytest.mark.thorough
def test_a_mutated_file_gives_a_sound_cut_or_the_documented_error(
    tmp_path_factory, index, edits, unit, columns, plane
):
    data = bytearray(SAMPLES[index].encode())
    for place, length, piece in edits:
        start = int(place * len(data))
        data[start : start + length] = piece
    path = tmp_path_factory.getbasetemp() / "mutated.csv"
    path.write_bytes(data)
    with contextlib.suppress(PatternFileError):
        assert np.isfinite(read_raster(path).gain_db).all()
    with contextlib.suppress(PatternFileError):
        read_records(path).numbers(0)
    with contextlib.suppress(PatternFileError):
        json.dumps(summarize(path), allow_nan=False)
    try:
        cut = read_cut(path, unit=unit, columns=columns, plane=plane)
    except PatternFileError:
        return
    assert cut.angles.shape == cut.gain_db.shape
    assert np.isfinite(cut.gain_db).all()
    assert (np.abs(cut.angles) <= 180).all() and (np.diff(cut.angles) >= 0).all()
