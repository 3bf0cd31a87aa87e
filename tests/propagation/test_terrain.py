"""Reading elevation files, and sampling them along great circles. All but the SRTM tile are simulated."""

import gzip
import sys
import zipfile

import jax
import numpy as np
import pytest

from jaxpattern.propagation import TerrainError, read_terrain
from jaxpattern.propagation.terrain import mosaic, reading
from tests.propagation.ground import great_circle, slope, tile_bytes, tile_heights

pytestmark = pytest.mark.usefixtures("quick_compiling")
INSIDE = np.random.default_rng(0).uniform((10.01, 20.01), (10.99, 20.99), (50, 2)).T


@pytest.fixture
def tile(tmp_path):
    (tmp_path / "N10E020.hgt").write_bytes(tile_bytes(10, 20))
    return tmp_path / "N10E020.hgt"


def write_geotiff(path, values, transform, crs="EPSG:4326", **tags):
    rasterio = pytest.importorskip("rasterio")
    values = values.reshape(-1, *values.shape[-2:])
    shape = dict(zip(("count", "height", "width"), values.shape, strict=True))
    grid = {"crs": crs, "transform": rasterio.Affine(*transform), "nodata": tags.pop("nodata", None)}
    with rasterio.open(
        path, "w", driver="GTiff", dtype=values.dtype, compress="deflate", **shape, **grid
    ) as file:
        file.write(values)
        for name, value in tags.items():
            setattr(file, name, [value])
    return path


def pixels(west=20, count=100):
    """The plane at the centres of a degree's pixels, and their transform."""
    centres = (np.arange(count) + 0.5) / count
    return slope(11 - centres[:, None], west + centres), (1 / count, 0, west, 0, -1 / count, 11)


def test_a_profile_on_the_real_tile(public_propagation):
    file = public_propagation / "terrain" / "N44W072.hgt"
    terrain = read_terrain(file, voids="interpolate")
    start, end = (44.2705, -71.3033), (44.95, -71.98)
    profile, (km, *places) = terrain.profile(start, end), great_circle(start, end, terrain.step_m / 1000)
    assert profile.height_m[0] == pytest.approx(1917, abs=15), "the summit of Mount Washington"
    np.testing.assert_allclose(profile.distance_km, km, atol=5e-5)
    np.testing.assert_allclose(profile.height_m, tile_heights(file, 44, -72)(*places), atol=0.03)


@pytest.mark.thorough
def test_tiles_of_every_packing_and_spacing_join(tmp_path):
    (tmp_path / "deep").mkdir()
    (tmp_path / "n10e020.HGT").write_bytes(tile_bytes(10, 20))
    (tmp_path / "._n10e020.HGT").write_bytes(b"left by macOS")
    (tmp_path / "deep" / "N11E020.hgt.gz").write_bytes(gzip.compress(tile_bytes(11, 20), 1))
    with zipfile.ZipFile(tmp_path / "N10E021.SRTMGL1.hgt.zip", "w") as archive:
        archive.writestr("C34/N10E021.hgt", tile_bytes(10, 21, 3601))
        archive.writestr("C34/N11E021.hgt", tile_bytes(11, 21))
    start, end = (10.9, 20.8), (11.1, 21.1)
    for spacing, step_km in ((None, 0.030887), (3, 0.092662)):
        profile = read_terrain(tmp_path, spacing_arcsec=spacing).profile(start, end)
        # The 1″ tile rounds the plane to whole metres.
        np.testing.assert_allclose(profile.height_m, slope(*great_circle(start, end, step_km)[1:]), atol=0.4)


@pytest.mark.thorough
@pytest.mark.parametrize(
    "names, start, end",
    [
        (("S17E179", "S17W180"), (-16.8, 179.3), (-16.1, -179.2)),
        (("S01W001", "N00E000", "N00W001", "S01E000"), (0.7, 0.9), (-0.5, 359.2)),
        (("N78E015", "N78E016"), (78.2, 15.1), (78.9, 16.9)),
    ],
)
def test_paths_cross_the_date_line_the_equator_and_the_far_north(tmp_path, names, start, end):
    def surface(latitude, longitude):
        return (
            5000
            + 1200 * (latitude - round(start[0]))
            + 1200 * ((longitude - round(start[1]) + 180) % 360 - 180)
        )

    for name in names:
        south, west = (int(text[1:]) * (-1 if text[0] in "SW" else 1) for text in (name[:3], name[3:]))
        (tmp_path / f"{name}.hgt").write_bytes(tile_bytes(south, west, surface=surface))
    profile, (_, *places) = (
        read_terrain(tmp_path).profile(start, end, step_m=500),
        great_circle(start, end, 0.5),
    )
    np.testing.assert_allclose(profile.height_m, surface(*places), atol=0.01)
    np.testing.assert_allclose(profile.longitude_deg, places[1], atol=3e-5)


def test_the_very_edges_of_a_tile_have_heights(tile):
    corners = np.resize([[10, 10, 11, 11], [20, 21, 20, 21]], (2, 4)).repeat(13, axis=1)[:, :50]
    np.testing.assert_allclose(read_terrain(tile)(*corners), slope(*corners), atol=0.01)


def test_a_missing_tile_is_named_or_declared_as_sea(tile):
    with pytest.raises(TerrainError, match=r"covers 10.5000° N, 21.0001° E: add the tile N10E021.*sea="):
        read_terrain(tile)(10.5, 21.0001)
    assert np.isnan(jax.jit(read_terrain(tile))(10.5, 21.5))
    named = read_terrain(tile, sea=["N10E021"])
    assert (named(10.5, 21.5), named(10.5, 20.5)) == (0, slope(10.5, 20.5))
    with pytest.raises(TerrainError, match="S10W021"):
        named(-9.5, -20.5)
    assert read_terrain(tile, sea="missing")(-9.5, -20.5) == 0


@pytest.mark.parametrize("filler", [-32768, -9999, 32767])
def test_a_void_is_refused_interpolated_or_sea(tile, filler):
    heights = np.fromfile(tile, ">i2").reshape(1201, 1201)
    heights[595:610, 590:620] = heights[100:300, 100:300] = filler
    heights.tofile(tile)
    for declared in ((), "missing"):
        with pytest.raises(
            TerrainError, match=r'N10E020.hgt has a void at 10.5000° N, 20.5000° E.*"interpolate"'
        ):
            read_terrain(tile, sea=declared)(10.5, 20.5)
    filled = read_terrain(tile, voids="interpolate")
    assert filled(10.5, 20.5) == pytest.approx(slope(10.5, 20.5), abs=0.01)
    with pytest.raises(TerrainError, match="too wide"):
        filled(10.83, 20.17)
    assert read_terrain(tile, sea="voids")(10.5, 20.5) == 0


def test_a_filler_is_no_depth(tile):
    tile.write_bytes(
        tile_bytes(10, 20, surface=lambda _, longitude: np.where(longitude < 20.5, -10_900, -32767))
    )
    terrain = read_terrain(tile, sea="negative")
    assert terrain(10.5, 20.2) == 0
    with pytest.raises(TerrainError, match="has a void"):
        terrain(10.5, 20.8)


@pytest.mark.parametrize(
    "name, content, message",
    [
        ("N10E020.hgt", bytes(1000), "holds 1,000 bytes.*cut short"),
        ("hills.hgt", bytes(2 * 1201**2), "name it for its south-west corner"),
        ("N10E020.hgt.zip", b"<html>Log in</html>", "cannot be read"),
        ("N10E020.hgt.gz", b"<html>Log in</html>", "cannot be read"),
        ("N10E020.hgt.gz", gzip.compress(bytes(2 * 1201**2))[:-100], "cut short"),
        ("N10E020.dt1", b"UHL", "no terrain in .*it reads SRTM tiles"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_a_bad_file_is_refused(tmp_path, name, content, message):
    (tmp_path / name).write_bytes(content)
    for path in (tmp_path, tmp_path / name):
        with pytest.raises(TerrainError, match=message):
            read_terrain(path)


def test_a_large_set_reads_only_what_is_needed(tile, monkeypatch):
    (tile.parent / "N50W100.hgt").write_bytes(tile_bytes(10, 20))
    terrain = read_terrain(tile.parent)
    assert terrain.heights is None
    np.testing.assert_allclose(terrain(*INSIDE), slope(*INSIDE), atol=0.01)
    with pytest.raises(TerrainError, match=r"terrain\.within"):
        jax.jit(terrain)(10.5, 20.5)
    part = terrain.within(10.4, 10.6, 20.4, 20.6)
    assert part.heights.size < 400**2
    np.testing.assert_allclose(jax.grad(part, (0, 1))(10.5004, 20.5004), (1200, 2400), rtol=1e-4)
    with pytest.raises(TerrainError, match=r"over the limit of 1 GB.*spacing_arcsec"):
        terrain.profile((10.5, 20.5), (50.5, -50))
    for module in (mosaic, reading):
        monkeypatch.setattr(module, "SMALL_BYTES", 1000)
    whole_metres = read_terrain(tile).within(10, 11, 20, 21)
    assert whole_metres.heights.dtype == np.int16
    np.testing.assert_allclose(whole_metres(*INSIDE), slope(*INSIDE), atol=0.01)


@pytest.mark.parametrize("form", ["plain", "south first", "scaled feet", "past 180"])
def test_geotiff_heights_belong_to_pixel_centres(tmp_path, form):
    (values, transform), tags, shift = pixels(), {}, 0
    if form == "south first":
        values, transform = values[::-1], (0.01, 0, 20, 0, 0.01, 10)
    elif form == "scaled feet":
        values, tags = (values / 0.3048 - 100) / 2, {"units": "ft", "scales": 2, "offsets": 100}
    elif form == "past 180":
        transform, shift = (0.01, 0, 300, 0, -0.01, 11), -80
    terrain = read_terrain(write_geotiff(tmp_path / "model.tif", values.astype("f4"), transform, **tags))
    np.testing.assert_allclose(terrain(INSIDE[0], INSIDE[1] + shift), slope(*INSIDE), atol=0.01)


def test_geotiffs_of_unlike_grids_leave_no_seam(tmp_path):
    write_geotiff(tmp_path / "west.tif", *pixels(20, 100))
    write_geotiff(tmp_path / "east.tif", *pixels(21, 30))
    longitude = np.linspace(20.9, 21.1, 50)
    heights = read_terrain(tmp_path)(np.full(50, 10.5), longitude)
    # Half of a coarse pixel's rise is the most that its level rim can miss by.
    np.testing.assert_allclose(heights, slope(10.5, longitude), atol=2400 / 60)


def test_a_geotiff_that_is_no_elevation_model_in_degrees_is_refused(tmp_path, monkeypatch):
    values, transform = pixels()
    file = tmp_path / "model.tif"
    for arguments, message in [
        ((values, (30, 0, 3e5, 0, -30, 5e6), "EPSG:32619"), "UTM zone 19N, not in degrees.*gdalwarp"),
        ((values, transform, None), "does not say where it lies"),
        ((values, (0.01, 0.001, 20, 0.001, -0.01, 11)), "do not run from west to east"),
        ((np.stack([values] * 3), transform), "3 bands"),
    ]:
        with pytest.raises(TerrainError, match=message):
            read_terrain(write_geotiff(file, *arguments))
    with pytest.raises(TerrainError, match="has a void"):
        read_terrain(write_geotiff(file, np.where(values > 4000, 77, values), transform, nodata=77))(
            10.5, 20.5
        )
    write_geotiff(file, values, transform)
    write_geotiff(tmp_path / "model_num.tif", np.ones((100, 100), "u1"), transform)
    with pytest.raises(TerrainError, match="mask or a quality map"):
        read_terrain(tmp_path)
    file.write_text("<html>Log in</html>")
    with pytest.raises(TerrainError, match="cannot be read as a GeoTIFF"):
        read_terrain(file)
    monkeypatch.setitem(sys.modules, "rasterio", None)
    with pytest.raises(TerrainError, match=r"jaxpattern\[geotiff\]"):
        read_terrain(file)
