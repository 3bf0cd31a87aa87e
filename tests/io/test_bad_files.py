import pickle

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from jaxpattern.io import PatternFileError, read_cut
from jaxpattern.io.loading import MAX_BYTES, MAX_LINES


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (b"", "empty"),
        (b"\xef\xbb\xbf \r\n", "empty"),
        (bytes(range(256)), "binary"),
        (b"PK\x03\x04", "xlsx"),
        ("0,0\n".encode("utf-16")[:-1], "damaged utf-16"),
        (b"NAME x\nHORIZONTAL 3\n0 0\n1 3\n2 9\n", "MSI"),
    ],
)
def test_bad_content(tmp_path, content, cause):
    path = tmp_path / "cut.csv"
    path.write_bytes(content)
    with pytest.raises(PatternFileError) as caught:
        read_cut(path)
    assert cause in caught.value.cause
    assert str(pickle.loads(pickle.dumps(caught.value))).startswith(str(path))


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


@pytest.mark.parametrize("option", [{"unit": "volts"}, {"angle_unit": "grad"}, {"columns": "ab"}])
def test_bad_options(option):
    with pytest.raises(ValueError, match=f"^{next(iter(option))}="):
        read_cut("cut.csv", **option)


LEVELS = {angle: round(-0.31 * angle**2, 2) for angle in range(-12, 13)}
SAMPLES = [
    "angle_deg,gain_db\n" + "".join(f"{a},{g}\n" for a, g in LEVELS.items()),
    "# range 2\n" + "".join(f"{a} {g}\n" for a, g in LEVELS.items()),
    "pol;el;az (rad);mW\n" + "".join(f"{p};0;{a / 50};{60 + g}\n" for p in "HV" for a, g in LEVELS.items()),
]
PIECES = [*'\n\r,;\t "#-.e(°', "nan", "inf", "1e308", "-1e308", "1e-320", "-9999.99", "dB", "az", "0"]
EDITS = st.tuples(
    st.floats(0, 1),
    st.sampled_from([0, 1, 4, 40, 4000]),
    st.sampled_from([piece.encode() for piece in PIECES]) | st.binary(max_size=4),
)


@settings(max_examples=400, derandomize=True, deadline=None, database=None)
@given(
    sample=st.sampled_from(SAMPLES),
    edits=st.lists(EDITS, min_size=1, max_size=6),
    unit=st.sampled_from([None, "db", "power", "field", "attenuation"]),
    columns=st.sampled_from([None, (0, 1), (1, 0)]),
)
def test_a_mutated_file_gives_a_sound_cut_or_the_documented_error(
    tmp_path_factory, sample, edits, unit, columns
):
    data = bytearray(sample.encode())
    for place, length, piece in edits:
        start = int(place * len(data))
        data[start : start + length] = piece
    path = tmp_path_factory.getbasetemp() / "mutated.csv"
    path.write_bytes(data)
    try:
        cut = read_cut(path, unit=unit, columns=columns)
    except PatternFileError:
        return
    assert cut.angles.shape == cut.gain_db.shape
    assert np.isfinite(cut.gain_db).all()
    assert (np.abs(cut.angles) <= 180).all() and (np.diff(cut.angles) >= 0).all()
