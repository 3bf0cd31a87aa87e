"""Results as values that JSON can hold, and as CSV."""

import csv
import io
import math
from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np

FORMAT_VERSION = 1


def json_ready(value: Any) -> Any:
    """With lists for arrays, and None for a number that is not finite."""
    if isinstance(value, np.ndarray | np.generic):
        value = value.tolist()
    if isinstance(value, dict):
        return {key: json_ready(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [json_ready(item) for item in value]
    return None if isinstance(value, float) and not math.isfinite(value) else value


def csv_table(header: Sequence[str], rows: Iterable[Sequence[str]]) -> bytes:
    buffer = io.BytesIO()
    with io.TextIOWrapper(buffer, "utf-8", newline="", write_through=True) as text:
        writer = csv.writer(text)
        writer.writerow(header)
        writer.writerows(rows)
        return buffer.getvalue()
