"""Tabular results as pandas DataFrames. pandas is an extra, and is imported only when a frame is made."""

from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

import numpy as np

if TYPE_CHECKING:
    import pandas


def to_frame(columns: Mapping[str, Any], index: str | None = None) -> "pandas.DataFrame":
    """Make the DataFrame that a result's `to_frame` method returns.

    Args:
        columns: Each column's values by its name, in order: a list, or a NumPy or JAX array of one
            dimension. A single value fills its whole column.
        index: The name of the column that labels the rows. By default they are numbered from 0.

    Returns:
        A DataFrame that has its own copy of the values.

    Raises:
        ImportError: If pandas is not installed.
    """
    try:
        import pandas
    except ImportError as error:
        raise ImportError("to_frame needs pandas: pip install 'jaxpattern[pandas]'") from error
    # pandas would take a JAX array apart element by element.
    values = {
        name: np.asarray(column) if hasattr(column, "__array__") else column
        for name, column in columns.items()
    }
    frame = pandas.DataFrame(values, copy=True)
    return frame if index is None else frame.set_index(index)
