"""SRTM tiles: squares of big-endian 16-bit heights, one degree a side, bare or in a zip or gzip file."""

import gzip
import zipfile
import zlib
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import lru_cache
from pathlib import Path, PurePosixPath

import numpy as np

from jaxpattern.propagation.terrain.sources import Lattice, Source, TerrainError, tile_corner

_SIDES = {2 * side**2: side for side in (1201, 3601)}
_VOID = -32768


def open_tile(path: Path) -> list[Source]:
    """A bare .hgt file."""
    with _reading(path):
        return [_source(path, None, path.stat().st_size, path.read_bytes)]


def open_gzip(path: Path) -> list[Source]:
    """A .hgt.gz file, whose last four bytes give its size."""
    with _reading(path):
        with gzip.open(path) as unpacked:
            unpacked.read(1)
        with path.open("rb") as packed:
            packed.seek(-4, 2)
            size = int.from_bytes(packed.read(), "little")

    def content() -> bytes:
        with gzip.open(path) as unpacked:
            return unpacked.read(size + 1)

    return [_source(path, None, size, content)]


def open_zip(path: Path) -> list[Source]:
    """Every .hgt file in an archive."""

    def member(info: zipfile.ZipInfo) -> Source:
        def content() -> bytes:
            with zipfile.ZipFile(path) as archive:
                return archive.read(info.filename)

        return _source(path, info.filename, info.file_size, content)

    with _reading(path), zipfile.ZipFile(path) as archive:
        names = [(info, PurePosixPath(info.filename).name.lower()) for info in archive.infolist()]
    return [member(info) for info, name in names if name.endswith(".hgt") and not name.startswith(".")]


def _source(path: Path, member: str | None, size: int, content: Callable[[], bytes]) -> Source:
    label = f"{member} in {path}" if member else str(path)
    if (corner := tile_corner(PurePosixPath(member or path.name).name)) is None:
        raise TerrainError(
            f"{label}: a .hgt file's name is all that says where it lies, so name it for its south-west "
            "corner, as in N44W072.hgt"
        )
    if size not in _SIDES:
        raise TerrainError(
            f"{label} holds {size:,} bytes, but an SRTM tile has {min(_SIDES):,} at 3″ or "
            f"{max(_SIDES):,} at 1″: it may be cut short, so fetch it again"
        )
    side = _SIDES[size]

    def read(rows: slice, columns: slice) -> np.ndarray:
        heights = _heights(label, content, side)[rows, columns]
        return np.where(heights == _VOID, np.float32(np.nan), heights.astype(np.float32))

    return Source(
        label, str(path), Lattice(corner[0] + 1, corner[1], side - 1, side - 1, side, side), True, read
    )


@lru_cache(maxsize=1)
def _heights(label: str, content: Callable[[], bytes], side: int) -> np.ndarray:
    """The latest tile is kept, since it is read a strip at a time."""
    with _reading(label):
        return np.frombuffer(content(), ">i2").reshape(side, side)


@contextmanager
def _reading(label: object) -> Iterator[None]:
    try:
        yield
    except TerrainError:
        raise
    except (OSError, EOFError, ValueError, RuntimeError, zipfile.BadZipFile, zlib.error) as error:
        cause = getattr(error, "strerror", None) or error
        raise TerrainError(f"{label} cannot be read ({cause}): if it is damaged, fetch it again") from error
