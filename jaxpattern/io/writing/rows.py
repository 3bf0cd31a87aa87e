"""Many rows of numbers as text."""

import numpy as np

from jaxpattern.io.cut import Floats

_ROWS_AT_ONCE = 2**16


def format_rows(separator: str, *columns: Floats) -> str:
    template = separator.join(["%.10g"] * (len(columns) - 1) + ["%.4f"]) + "\n"
    table = np.column_stack([*columns[:-1], np.round(columns[-1], 4) + 0.0])
    blocks = (table[at : at + _ROWS_AT_ONCE] for at in range(0, len(table), _ROWS_AT_ONCE))
    return "".join(template * len(block) % tuple(block.ravel().tolist()) for block in blocks)
