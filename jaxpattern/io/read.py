"""The entry point for reading a cut."""

import os

from jaxpattern.io.cut import Cut
from jaxpattern.io.formats import foreign_format
from jaxpattern.io.options import Options
from jaxpattern.io.loading import load
from jaxpattern.io.table import read_table


def read_cut(
    path: str | os.PathLike[str],
    *,
    unit: str | None = None,
    angle_unit: str | None = None,
    two_way: bool = False,
    columns: tuple[str | int, str | int] | None = None,
) -> Cut:
    """Read one pattern cut from a CSV, TSV or text table.

    Encoding, separator, decimal mark, columns and units are found from the content. Each dropped row
    and each assumption is reported in the result's `notes`.

    Args:
        path: The file.
        unit: What the levels are: "db" (gain, with any offset), "power" or "field" (linear), or
            "attenuation" (dB below the peak). Overrides the header.
        angle_unit: "deg" or "rad". Overrides the header.
        two_way: The levels are two-way, as from a radar on a target: halve the dB.
        columns: The angle and level columns, each a header name or a 0-based index.

    Raises:
        PatternFileError: The file cannot be read, is no pattern, or leaves a doubt that an option settles.
        ValueError: An option has a value that is not listed above.
    """
    options = Options(unit, angle_unit, two_way, columns)
    source = load(path)
    if name := foreign_format(source):
        raise source.error(
            f"the file is in the {name} format, which is not supported",
            "Export one cut as a table of angle and level",
        )
    return read_table(source, options)
