"""GeoTIFF elevation models in latitude and longitude, read by rasterio."""

import math
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np

from jaxpattern.propagation.terrain.sources import Lattice, Source, TerrainError

_METRES_PER_UNIT = dict.fromkeys(("", "m", "metre", "metres", "meter", "meters"), 1.0)
_METRES_PER_UNIT |= dict.fromkeys(("ft", "foot", "feet"), 0.3048) | {"us survey foot": 1200 / 3937}
_WARP = "convert it first, as with `gdalwarp -t_srs EPSG:4326 -r bilinear in.tif out.tif`"


def open_geotiff(path: Path) -> list[Source]:
    """A file of one band. Its heights are those of the pixels' centres."""
    with _opened(path) as file:
        _require_degrees(path, file)
        unit = (file.units[0] or "").strip().lower()
        if file.count != 1:
            raise TerrainError(f"{path} has {file.count} bands, like a picture: an elevation model has one")
        if unit not in _METRES_PER_UNIT:
            raise TerrainError(f"{path} holds values in {unit!r}: an elevation model is in metres or feet")
        scale, offset = (value[0] * _METRES_PER_UNIT[unit] for value in (file.scales, file.offsets))
        is_whole = np.dtype(file.dtypes[0]).kind in "iu" and (scale, offset) == (1, 0)
        grid, height, width = file.transform, file.height, file.width
    is_south_first = grid.e > 0
    north = grid.f + grid.e * (height - 0.5 if is_south_first else 0.5)
    lattice = Lattice(north, grid.c + grid.a / 2, _per_degree(grid.e), _per_degree(grid.a), height, width)

    def read(rows: slice, columns: slice) -> np.ndarray:
        span = (height - rows.stop, height - rows.start) if is_south_first else (rows.start, rows.stop)
        with _opened(path) as file:
            values = file.read(1, window=(span, (columns.start, columns.stop)), masked=True)
        with np.errstate(over="ignore"):
            heights = values.astype(np.float32).filled(np.nan) * np.float32(scale) + np.float32(offset)
        return heights[::-1] if is_south_first else heights

    return [Source(str(path), str(path), lattice, is_whole, read)]


def _require_degrees(path: Path, file: Any) -> None:
    if not file.crs or file.transform.is_identity:
        raise TerrainError(
            f"{path} does not say where it lies: if it is in latitude and longitude, mark it so, "
            "as with `gdal_translate -a_srs EPSG:4326 -a_ullr WEST NORTH EAST SOUTH in.tif out.tif`"
        )
    is_in_degrees = file.crs.is_geographic and math.isclose(file.crs.units_factor[1], math.pi / 180)
    if not is_in_degrees or "pm" in file.crs.to_dict():
        name = file.crs.to_wkt().split('"')[1]
        raise TerrainError(f"{path} is in {name}, not in degrees of latitude and longitude: {_WARP}")
    if file.transform.b or file.transform.d or file.transform.a <= 0:
        raise TerrainError(f"{path} has rows that do not run from west to east: {_WARP}")


def _per_degree(step: float) -> float:
    """Files round a step such as 1/1200, which would keep neighbouring tiles off each other's nodes."""
    count = 1 / abs(step)
    return float(round(count)) if math.isclose(count, round(count), rel_tol=1e-6) else count


@contextmanager
def _opened(path: Path) -> Iterator[Any]:
    try:
        import rasterio
    except ImportError:
        raise TerrainError(f"{path} is a GeoTIFF, which needs: pip install 'jaxpattern[geotiff]'") from None
    try:
        # The driver is named because others, which a file can pass for, read from the network.
        with warnings.catch_warnings(action="ignore"), rasterio.open(path.resolve(), driver="GTiff") as file:
            yield file
    except rasterio.errors.RasterioError as error:
        raise TerrainError(f"{path} cannot be read as a GeoTIFF ({error})") from error
