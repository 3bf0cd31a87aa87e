"""`read_terrain`: finding elevation files, and what the user declares about them."""

import os
from collections.abc import Callable, Iterable, Iterator
from pathlib import Path

import numpy as np

from jaxpattern.patterns.checks import choice, number
from jaxpattern.propagation.inputs import between
from jaxpattern.propagation.terrain import geotiff, hgt
from jaxpattern.propagation.terrain.model import Terrain, loaded
from jaxpattern.propagation.terrain.mosaic import SEA_WORDS, SMALL_BYTES, Mosaic
from jaxpattern.propagation.terrain.sources import Source, TerrainError, tile_corner

_OPENERS: dict[str, Callable[[Path], list[Source]]] = {
    ".hgt": hgt.open_tile,
    ".hgt.gz": hgt.open_gzip,
    ".zip": hgt.open_zip,
    ".tif": geotiff.open_geotiff,
    ".tiff": geotiff.open_geotiff,
}
_KINDS = "SRTM tiles (.hgt, or those in .zip or .gz files) and GeoTIFF files (.tif)"
_SPACING = between(0.1, 3600, "", "the spacing, in seconds of arc, is")

PathName = str | os.PathLike[str]


def read_terrain(
    path: PathName | Iterable[PathName],
    *,
    sea: str | Iterable[str] = (),
    voids: str = "refuse",
    spacing_arcsec: float | None = None,
) -> Terrain:
    """Read SRTM tiles, or GeoTIFF elevation models in latitude and longitude. Nothing is downloaded.

    Up to 128 MB of heights are read at once. Of a larger set, each use reads the region that it needs.

    Args:
        path: A file, a folder with its subfolders, or a list of these. Where they overlap, the finest counts.
        sea: What to take as sea, at 0 m: names of absent tiles such as "N43W070", "missing" for wherever no
            file lies, "voids" for the files' voids, and "negative" for depths. One of these, or a list.
        voids: "refuse" makes a void on a path an error. "interpolate" fills those up to 128 samples wide.
        spacing_arcsec: The spacing of the grid in seconds of arc. By default it is that of the finest file.

    Returns:
        A `Terrain`.

    Raises:
        TerrainError: A file is absent, damaged or in another projection.

    Example:
        >>> read_terrain("examples/simulated_terrain.zip", sea="missing")
        <Terrain of 1 file(s) at 3″, 40.0000° N, 40.0000° W to 41.0000° N, 39.0000° W>
    """
    choice("voids", voids, ("refuse", "interpolate"))
    declared = list(sea) if isinstance(sea, Iterable) and not isinstance(sea, str) else [sea]
    for word in declared:
        if not isinstance(word, str) or not (word in SEA_WORDS or tile_corner(word)):
            words = ", ".join(map(repr, SEA_WORDS))
            raise ValueError(f"sea={word!r} is neither a tile's name, such as 'N43W070', nor one of {words}")
    if spacing_arcsec is not None:
        spacing_arcsec = number("spacing_arcsec", spacing_arcsec, *_SPACING)
        if np.ndim(spacing_arcsec):
            raise ValueError("spacing_arcsec is one number, for both latitude and longitude")
    paths = [path] if isinstance(path, str | os.PathLike) else list(path)
    sources = [source for one in paths for source in _sources(Path(one).expanduser())]
    if not sources:
        raise TerrainError(
            f"no terrain in {', '.join(map(str, paths)) or 'an empty list'}: it reads {_KINDS}"
        )
    sources.sort(key=lambda source: -source.lattice.rows_per_degree * source.lattice.columns_per_degree)
    mosaic = Mosaic(tuple(sources), frozenset(declared), voids == "interpolate", spacing_arcsec)
    is_small = 4 * mosaic.whole.rows * mosaic.whole.columns <= SMALL_BYTES
    return loaded(mosaic, mosaic.whole) if is_small else Terrain(None, None, mosaic)


def _sources(path: Path) -> Iterator[Source]:
    if not path.exists():
        raise TerrainError(f"{path}: no such file or folder of terrain")
    files = [path]
    if path.is_dir():
        found = sorted(path.rglob("*"))
        # Hidden files include the ._N44W072.hgt that macOS leaves beside a tile.
        files = [file for file in found if not any(p.startswith(".") for p in file.relative_to(path).parts)]
    for file in files:
        for ending, opener in _OPENERS.items():
            if file.name.lower().endswith(ending) and not file.is_dir():
                yield from opener(file.absolute())
