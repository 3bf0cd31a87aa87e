"""Which of several columns of levels is the pattern."""

from dataclasses import replace

import numpy as np

from jaxpattern.io.reading.source import Source
from jaxpattern.io.reading.table import headers, words
from jaxpattern.io.reading.table.layout import Column

_MUCH_STRONGER_DB = 10


def rank(column: Column) -> tuple[bool, ...]:
    """Low for the likeliest. Columns that rank alike keep the file's order."""
    name = column.name
    return (
        words.SIDE_READING.within(name),
        words.CROSS_POLAR.within(name),
        "total" not in name.lower(),
        words.FIELD.within(name) and headers.level_unit(name) != "db",
    )


def with_modulus(source: Source, columns: list[Column]) -> list[Column]:
    """The columns, with real and imaginary parts replaced by their modulus."""
    linear = [column for column in columns if not words.DB.within(column.name)]
    imaginary = next((column for column in linear if words.IMAGINARY.within(column.name)), None)
    real = next((c for c in linear if c is not imaginary and words.REAL.within(c.name)), None)
    if real is None or imaginary is None:
        return columns
    source.note(f"Took the modulus of {real} and {imaginary}.")
    modulus = replace(real, name="linear field", values=np.hypot(real.values, imaginary.values))
    parts = [c for c in linear if words.REAL.within(c.name) or words.IMAGINARY.within(c.name)]
    return [*(column for column in columns if column not in parts), modulus]


def warn_of_stronger(source: Source, levels: list[Column]) -> None:
    """The first of two hands or components may be the cross-polar one."""
    first = levels[0]
    if not words.COMPONENT.within(first.name) or headers.level_unit(first.name) != "db":
        return
    for column in levels[1:]:
        if words.COMPONENT.within(column.name) and headers.level_unit(column.name) == "db":
            excess = np.subtract(*(c.values.max(where=c.values < 500, initial=-500) for c in (column, first)))
            if excess > _MUCH_STRONGER_DB:
                source.warn(f"{column} peaks {excess:.0f} dB above {first}, which may be cross-polar.")
                return
