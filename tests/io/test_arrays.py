"""HDF5, NetCDF, MATLAB and NumPy files of the simulated antenna."""

import io
import json
import struct
import sys
import tracemalloc
import zipfile
import zlib

import h5py
import numpy as np
import pytest
from click.testing import CliRunner
from scipy.io import netcdf_file, savemat

from jaxpattern.cli import main
from jaxpattern.cli.fit_weights import read_column
from jaxpattern.io import PatternFileError, load_antenna, read_cut, read_raster
from tests.io import simulated as sim

AZ, EL = np.arange(-60.0, 81, 5), np.arange(-45.0, 36, 5)
ACROSS, DOWN = sim.gain(AZ, -5), sim.gain(10, EL)
GRID = sim.gain(AZ, EL[:, None])  # [elevation, azimuth]


def hdf5(path, arrays, attributes=None, **options):
    with h5py.File(path, "w", **options) as file:
        for name, values in arrays.items():
            file[name] = values
        for name, given in (attributes or {}).items():
            file[name].attrs.update(given)


def netcdf(path, arrays, attributes=None, dimensions=None):
    with netcdf_file(path, "w") as file:
        for name, values in arrays.items():
            axes = (dimensions or {}).get(name, [f"n{size}" for size in np.shape(values)])
            for axis, size in zip(axes, np.shape(values), strict=True):
                if axis not in file.dimensions:
                    file.createDimension(axis, size)
            variable = file.createVariable(name, np.asarray(values).dtype, axes)
            variable.data[...] = values
            for key, value in (attributes or {}).get(name, {}).items():
                setattr(variable, key, value)


def matlab(path, arrays):
    savemat(path, arrays, appendmat=False, do_compression=True)


def matlab_73(path, arrays):
    """The axes are reversed, and a complex number is a record of real and imag."""
    stored = {name: np.atleast_2d(values).T for name, values in arrays.items()}
    for name, values in stored.items():
        if np.iscomplexobj(values):
            stored[name] = np.ascontiguousarray(values).view([("real", "f8"), ("imag", "f8")])
    hdf5(path, stored, {name: {"MATLAB_class": np.bytes_("double")} for name in arrays}, userblock_size=512)
    with path.open("r+b") as stream:
        stream.write(b"MATLAB 7.3 MAT-file".ljust(124) + b"\x00\x02IM")


def npz(path, arrays):
    with path.open("wb") as stream:
        np.savez_compressed(stream, **arrays)


WRITERS = {"HDF5": hdf5, "NetCDF": netcdf, "MATLAB": matlab, "MATLAB 7.3": matlab_73, "NumPy npz": npz}


@pytest.fixture
def stored(tmp_path):
    def store(writer, *arguments, **options):
        writer(tmp_path / "pattern.dat", *arguments, **options)
        return tmp_path / "pattern.dat"

    return store


def info(*arguments):
    return CliRunner().invoke(main, ["info", *map(str, arguments)], catch_exceptions=False)


def assert_is_the_cut(cut, angles=AZ, levels=ACROSS):
    np.testing.assert_allclose([cut.angles, cut.gain_db], [angles, levels], atol=1e-5)


def assert_is_the_raster(raster, size=GRID.size):
    assert raster.gain_db.size == size
    np.testing.assert_allclose(raster.gain_db, sim.gain(raster.azimuth, raster.elevation), atol=1e-5)


@pytest.mark.parametrize(("name", "writer"), WRITERS.items())
def test_a_cut_by_its_names_or_by_columns(stored, name, writer):
    path = stored(writer, {"azimuth": AZ, "gain_dbi": ACROSS, "xpol_dbi": ACROSS - 20, "elevation": 35.0})
    cut = read_cut(path)
    assert_is_the_cut(cut)
    assert (cut.plane, cut.unit, cut.elevation_deg) == ("azimuth", "dBi", 35)
    cross = read_cut(path, columns=("/azimuth", "XPOL_dbi"))
    assert_is_the_cut(cross, AZ, ACROSS - 20)
    summary = json.loads(info(path, "--json").stdout)
    assert (summary["format"], len(summary["variables"]), cross.elevation_deg) == (name, 4, 35)


@pytest.mark.parametrize("writer", WRITERS.values())
@pytest.mark.parametrize("layout", ["axes", "turned", "meshes", "points"])
def test_a_raster_in_each_layout(stored, writer, layout):
    azimuth, elevation = np.meshgrid(AZ, EL)
    arrays = {
        "axes": (AZ, EL, GRID),
        "turned": (AZ, EL, GRID.T),
        "meshes": (azimuth, elevation, GRID),
        "points": (azimuth.ravel(), elevation.ravel(), GRID.ravel()),
    }[layout]
    path = stored(writer, dict(zip(("az", "el", "gain_db"), arrays, strict=True)))
    assert_is_the_raster(read_raster(path))
    assert_is_the_cut(read_cut(path, columns=("az", "gain_db")))
    path = stored(writer, dict(zip("xyz", arrays, strict=True)))
    assert_is_the_raster(read_raster(path, columns=tuple("xyz"), unit="db"))
    assert_is_the_cut(read_cut(path, columns=tuple("xyz"), unit="db", plane="elevation"), EL, DOWN)


@pytest.mark.parametrize("writer", [hdf5, matlab, matlab_73, npz])
def test_a_square_grid_is_never_guessed(stored, writer):
    path = stored(writer, {"az": EL, "el": EL, "gain_db": sim.gain(EL, EL[:, None])})
    with pytest.raises(PatternFileError, match=r"which axis is which.*gain_db\[el,az\]"):
        read_raster(path)
    assert_is_the_raster(read_raster(path, columns=("az", "el", "gain_db[el,az]")), EL.size**2)
    assert "azimuth = 10°, elevation = -5°" in info(path, "--columns", "az,el,gain_db[el,az]").stdout


def test_named_dimensions_settle_a_square_grid(stored):
    arrays = {"az": EL, "el": EL, "gain_db": sim.gain(EL, EL[:, None])}
    path = stored(netcdf, arrays, dimensions={"az": ["az"], "el": ["el"], "gain_db": ["el", "az"]})
    assert_is_the_raster(read_raster(path), EL.size**2)
    with h5py.File(stored(hdf5, arrays), "r+") as file:
        for axis, name in enumerate(("el", "az")):
            file[name].make_scale()
            file["gain_db"].dims[axis].attach_scale(file[name])
    assert_is_the_raster(read_raster(path), EL.size**2)


@pytest.mark.parametrize("writer", [hdf5, netcdf])
@pytest.mark.parametrize(
    ("units", "levels"),
    [
        ("dBi", ACROSS),
        ("mW", 10 ** (ACROSS / 10)),
        ("K", 10 ** (ACROSS / 10)),
        ("W m-2", 10 ** (ACROSS / 10)),
        ("V m-1", 10 ** (ACROSS / 20)),
    ],
)
def test_units_attributes_count(stored, writer, units, levels):
    attributes = {"a": {"units": "radians", "long_name": "Azimuth angle"}, "b": {"units": units}}
    cut = read_cut(stored(writer, {"a": np.radians(AZ).astype("f4"), "b": levels}, attributes))
    assert_is_the_cut(cut)
    assert cut.plane == "azimuth"


@pytest.mark.parametrize("writer", [matlab, npz])
def test_a_string_beside_a_variable_gives_its_units(stored, writer):
    arrays = {
        "az": np.radians(AZ),
        "az_units": "rad",
        "p": 10 ** (ACROSS / 10),
        "p_units": "W",
        "freq": 2.8e9,
    }
    cut = read_cut(stored(writer, arrays))
    assert_is_the_cut(cut)
    assert cut.frequency_mhz == 2800


@pytest.mark.parametrize(
    ("attributes", "option"),
    [
        ({"az_deg": {"units": "m"}}, "angle"),
        ({"az_deg": {"units": "rad"}}, "angle"),
        ({"gain_db": {"units": "W"}}, "unit"),
    ],
)
def test_doubtful_units_stop_until_an_option_settles_them(stored, attributes, option):
    path = stored(hdf5, {"az_deg": AZ, "gain_db": ACROSS}, attributes)
    with pytest.raises(PatternFileError, match=f"--{option}"):
        read_cut(path, columns=("az_deg", "gain_db"))
    assert_is_the_cut(read_cut(path, columns=("az_deg", "gain_db"), angle_unit="deg", unit="db"))


@pytest.mark.parametrize("writer", WRITERS.values())
def test_complex_numbers_are_fields(stored, writer):
    field = 10 ** (ACROSS / 20) * np.exp(1j * AZ)
    parts = {"copol_re": field.real, "copol_im": field.imag} if writer is netcdf else {"copol": field}
    assert_is_the_cut(read_cut(stored(writer, {"az": AZ, **parts})))


@pytest.mark.parametrize("writer", [hdf5, netcdf])
def test_packed_integers_and_fill_values(stored, writer):
    packed = np.round((ACROSS - 5) * 1000).astype("i2")
    packed[3] = -32000
    attributes = {"scale_factor": np.float64(1e-3), "add_offset": 5.0, "_FillValue": packed[3], "units": "dB"}
    cut = read_cut(stored(writer, {"az": AZ, "snr": packed}, {"snr": attributes}))
    assert_is_the_cut(cut, np.delete(AZ, 3), np.delete(ACROSS.round(3), 3))
    assert any(note.startswith("Dropped sample 4:") for note in cut.notes)


def test_integers_packed_as_weather_radars_do(stored):
    packed = np.round((ACROSS - 5) * 1000).astype("i2")
    packed[3] = -32000
    attributes = {"gain": 1e-3, "offset": 5.0, "nodata": -32000.0, "units": "dB"}
    cut = read_cut(stored(hdf5, {"az": AZ, "snr": packed}, {"snr": attributes}))
    assert_is_the_cut(cut, np.delete(AZ, 3), np.delete(ACROSS.round(3), 3))


@pytest.mark.parametrize("writer", WRITERS.values())
def test_an_axis_of_frequencies(stored, writer):
    arrays = {"az": AZ, "el": EL, "freq_ghz": np.array([2.7, 2.8]), "gain_db": np.array([GRID - 9, GRID])}
    raster = read_raster(stored(writer, arrays), frequency=2800)
    assert_is_the_raster(raster)
    assert raster.frequency_mhz == 2800


def test_any_other_axis_must_be_chosen(stored):
    arrays = {"az": AZ, "gain_db": np.array([ACROSS - 30, ACROSS]).T, "pol": np.array(["HV", "HH"])}
    path = stored(npz, arrays)
    with pytest.raises(PatternFileError, match=r"also runs over 2 positions.*gain_db\[:,0\].*'HH'"):
        read_cut(path)
    for options in ({"select": "hh"}, {"select": 2}, {"columns": ("az", "gain_db[:,1]")}):
        assert_is_the_cut(read_cut(path, **options))


def test_groups_and_structs(stored):
    cuts = {"azimuth": {"angle": AZ, "gain_dbi": ACROSS}, "elevation": {"angle": EL, "gain_dbi": DOWN}}
    path = stored(matlab, {"left": cuts, "right": cuts})
    with pytest.raises(PatternFileError, match=r"may each be the level.*--select"):
        read_cut(path)
    assert_is_the_cut(read_cut(path, columns=("left.azimuth.angle", "left/azimuth/gain_dbi")))
    assert_is_the_cut(
        read_cut(path, columns=("angle", "gain_dbi"), select="left", plane="elevation"), EL, DOWN
    )
    antenna, _ = load_antenna(path, select="right")
    assert antenna(40.0, 15.0) == pytest.approx(sim.gain(40, 15), abs=1e-4)


@pytest.mark.parametrize("elevations", [EL, AZ])
def test_two_cuts_side_by_side(stored, elevations):
    down = sim.gain(10, elevations)
    path = stored(npz, {"az": AZ, "el": elevations, "gain_az_db": ACROSS, "gain_el_db": down})
    assert_is_the_cut(read_cut(path))
    assert_is_the_cut(read_cut(path, plane="elevation"), elevations, down)
    assert_is_the_cut(read_cut(path, columns=("el", "gain_el_db")), elevations, down)


@pytest.mark.parametrize(
    "writer", [matlab, matlab_73, npz, lambda path, arrays: path.write_bytes(npy(arrays["m"]))]
)
@pytest.mark.parametrize("axis", [0, 1])
def test_a_lone_matrix_is_a_table(stored, writer, axis):
    path = stored(writer, {"m": np.stack([AZ, ACROSS - 12], axis)})
    for columns in (None, (0, 1)):
        assert_is_the_cut(read_cut(path, columns=columns), AZ, ACROSS - 12)


def npy(array):
    stream = io.BytesIO()
    np.save(stream, array)
    return stream.getvalue()


@pytest.mark.parametrize("writer", [hdf5, npz])
def test_the_fields_of_records_are_variables(stored, writer):
    records = np.rec.fromarrays([AZ, ACROSS], names="az,gain_db")
    assert_is_the_cut(read_cut(stored(writer, {"scan": records}), columns=("scan/az", "scan/gain_db")))


def test_info_lists_the_variables_where_it_cannot_choose(stored):
    path = stored(hdf5, {"run/x": AZ, "run/y": GRID + 0j}, {"run/x": {"units": "m"}})
    result = info(path)
    lines = [line.split() for line in result.stdout.splitlines()]
    assert result.exit_code == 0 and "--columns" in result.stdout
    assert ["run/x", "29", "real,", "m"] in lines and ["run/y", "17×29", "complex"] in lines


@pytest.mark.parametrize(
    ("columns", "message"),
    [
        (("az", "snr"), "no variable 'snr'.*from az, el, gain_db"),
        (("el", "gain_db"), r"shape \[17\], and gain_db has \[29\]"),
        (("az", "gain_db[1,2]"), "no index into"),
        (("az", "gain_db[99]"), "no index into"),
        (("az", "gain_db[up]"), "none of the angles"),
        (("az", "title"), "not an array of numbers"),
        ((0, 1), "lone matrix"),
    ],
)
def test_wrong_columns(stored, columns, message):
    with pytest.raises(PatternFileError, match=message):
        read_cut(stored(npz, {"az": AZ, "el": EL, "gain_db": ACROSS, "title": "simulated"}), columns=columns)


def test_errors_come_from_a_variable_too(stored):
    path = stored(
        npz, {"az": AZ[::-1], "gain_db": ACROSS[::-1], "sigma": AZ[::-1] + 100, "other": np.ones(99)}
    )
    cut = read_cut(path)
    np.testing.assert_array_equal(read_column(path, "sigma", cut, None), AZ + 100)
    with pytest.raises(PatternFileError, match="shape of a level"):
        read_column(path, "other", cut, None)


class Tell:
    """Unpickling this makes a file."""

    def __init__(self, path):
        self.path = path

    def __reduce__(self):
        return self.path.touch, ()


def test_a_pickle_is_never_loaded(stored, tmp_path):
    path = stored(npz, {"az": AZ, "gain_db": np.array([Tell(tmp_path / "ran")] * 3), "noise_db": ACROSS})
    with pytest.raises(PatternFileError, match="is a pickle"):
        read_cut(path, columns=("az", "gain_db"))
    with pytest.raises(PatternFileError, match="--columns"):
        read_cut(path)
    assert "pickle" in info(path).stdout and not (tmp_path / "ran").exists()


def test_other_files_are_never_opened(stored, tmp_path):
    ACROSS.tofile(tmp_path / "raw")
    hdf5(tmp_path / "other", {"gain_db": ACROSS})
    path = stored(hdf5, {"az": AZ, "linked": h5py.ExternalLink(str(tmp_path / "other"), "gain_db")})
    with h5py.File(path, "r+") as file:
        file.create_dataset("raw", AZ.shape, "f8", external=[(str(tmp_path / "raw"), 0, AZ.nbytes)])
    for name, message in (("raw", "another file"), ("linked", "no variable")):
        with pytest.raises(PatternFileError, match=message):
            read_cut(path, columns=("az", name))


def huge_hdf5(path):
    with h5py.File(path, "w") as file:
        for name in ("az", "gain_db"):
            file.create_dataset(name, (10**11,), "f8", chunks=(1000,))


def huge_npz(path):
    header = npy(np.empty(3)).replace(b"(3,), }" + b" " * 11, b"(100000000000,), }")
    with zipfile.ZipFile(path, "w") as archive:
        for name in ("az.npy", "gain_db.npy"):
            archive.writestr(name, header)


def huge_matlab(path):
    packed = zlib.compress(bytes(2**22))
    element = struct.pack("<II", 15, len(packed)) + packed
    path.write_bytes(b"MATLAB 5.0 MAT-file".ljust(124) + b"\x00\x01IM" + element * 300)


@pytest.mark.parametrize(
    ("writer", "message"),
    [(huge_hdf5, "over the limit"), (huge_npz, "cut short"), (huge_matlab, "over the limit")],
)
def test_the_limits_apply_before_loading(stored, writer, message):
    path = stored(writer)
    tracemalloc.start()
    try:
        with pytest.raises(PatternFileError, match=message):
            read_cut(path, columns=("az", "gain_db"))
        assert tracemalloc.get_traced_memory()[1] < 3e7
    finally:
        tracemalloc.stop()


@pytest.mark.parametrize("writer", WRITERS.values())
@pytest.mark.parametrize("share", [0.3, 0.9])
def test_a_truncated_file_gives_the_documented_error(stored, writer, share):
    path = stored(writer, {"az": AZ, "el": EL, "gain_db": GRID})
    path.write_bytes(path.read_bytes()[: int(share * path.stat().st_size)])
    with pytest.raises(PatternFileError):
        read_cut(path)


def test_a_missing_library_names_the_extra(stored, monkeypatch):
    path = stored(hdf5, {"az": AZ, "gain_db": ACROSS})
    monkeypatch.setitem(sys.modules, "h5py", None)
    result = info(path)
    assert result.exit_code == 1 and "needs h5py" in result.stderr and "jaxpattern[hdf5]" in result.stderr


def half_power_width(cut, floor=0.0):
    """The width and centre between the outermost crossings of half the power above a floor."""
    power = 10 ** (cut.gain_db / 10) - floor
    half, (first, last) = power.max() / 2, np.flatnonzero(power >= power.max() / 2)[[0, -1]]
    left, right = (
        np.interp(half, power[ends], cut.angles[ends]) for ends in ([first - 1, first], [last + 1, last])
    )
    return right - left, (right + left) / 2


@pytest.mark.parametrize(("plane", "width", "axis"), [("azimuth", 1.329, 0.91), ("elevation", 1.230, -1.898)])
def test_a_satellites_cuts(public_patterns, plane, width, axis):
    path = public_patterns / "nisar_REE_ANTPAT_CUTS.h5"
    columns = f"RX06H/{plane}/angle", f"RX06H/{plane}/copol_pattern"
    for cut in (read_cut(path, columns=columns), read_cut(path, select="RX06H", plane=plane)):
        assert half_power_width(cut)[0] == pytest.approx(width, abs=0.003)
        assert cut.angles[cut.gain_db.argmax()] == pytest.approx(axis, abs=0.02)
        assert (cut.plane, cut.frequency_mhz, cut.elevation_deg) == (plane, 1221.5, None)
        assert not any(note.is_warning for note in cut.notes)


def test_a_cloud_radars_scan_of_the_sun(public_patterns):
    path, columns = public_patterns / "mira_sunscan1.nc", ("gamma", "omega", "sun_signal")
    assert read_raster(path, columns=columns).gain_db.size == 476
    cut = read_cut(path, columns=columns)
    assert half_power_width(cut, 10 ** (-3.53 / 10)) == pytest.approx((0.96, -11.25), abs=0.03)
    assert cut.elevation_deg == pytest.approx(53.97, abs=0.01)
    assert "to and fro" in read_cut(path, columns=columns[::2]).notes[0]
