"""`columns=` in the formats whose angles are fixed, so that only the level is a choice."""

from jaxpattern.io.reading.choices import listed
from jaxpattern.io.reading.options import Options
from jaxpattern.io.reading.source import Source


def find_level(source: Source, options: Options, names: list[str], line: int) -> int:
    """The index of the column that the last of `columns` names or numbers from 0."""
    assert options.columns
    source.heeded.add("columns")
    key = str(options.columns[-1]).split("[")[0].replace(" ", "").casefold()
    for index, name in enumerate(names):
        if index > 1 and key in (name.replace(" ", "").casefold(), str(index)):
            return index
    cause = f"there is no column of levels {options.columns[-1]!r}"
    raise source.error(cause, f"End columns= (--columns) with one of {listed(names[2:])}", line)
