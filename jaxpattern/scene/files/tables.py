"""Station tables and loss tables, as columns under the scene's own keys."""

from collections.abc import Collection, Mapping, Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np

from jaxpattern.io.reading.records import Records, read_records
from jaxpattern.scene.files.document import Document, PlacedError, composed
from jaxpattern.scene.model import keys
from jaxpattern.scene.model.errors import SceneError, nearest, refuse_unknown
from jaxpattern.scene.model.headers import as_key
from jaxpattern.scene.model.limits import require_stations, require_values

PARAMETER = "antenna."
TEXT = ("name", "antenna")


class Table(NamedTuple):
    """Numbers are NaN, and text is "", where a cell is empty."""

    file: str
    header_line: int
    lines: np.ndarray
    numbers: dict[str, np.ndarray]
    text: dict[str, list[str]]

    def error(self, row: int | None, message: str) -> PlacedError:
        return PlacedError(
            f"{self.file}, line {self.header_line if row is None else self.lines[row]}: {message}"
        )


def read_stations(
    document: Document,
    role: str,
    path: Path,
    sheet: str | int | None,
    renamed: Mapping[str, str],
    ignored: Collection[str],
    shared: Collection[str],
) -> Table:
    """``renamed`` gives the header of a key whose column is named otherwise. The section gives ``shared``."""
    records = read_records(path, sheet=sheet)
    document.note(path, records.notes)
    require_stations(len(records))
    table = Table(records.file, records.header_line, records.lines, {}, {})
    known = [*TEXT, *keys.COLUMNS[role]]
    plain = (key for key in renamed if not key.startswith(PARAMETER))
    refuse_unknown(plain, [*known, *keys.CHOICES], "key in columns")
    headers = [as_key(name) for name in records.names]
    meanings = {as_key(header): key for key, header in renamed.items()}
    if absent := [header for header in renamed.values() if as_key(header) not in headers]:
        raise table.error(None, f"there is no column {absent[0]!r}, only {', '.join(records.names)}")
    skipped, unknown, guesses = set(map(as_key, ignored)), [], []
    in_use = [meanings.get(header, header) for header in headers if header not in skipped]
    if _mixes_heights(records, [meanings.get(header, header) for header in headers]):
        in_use = [key for key in in_use if key != "height_m"]
    known = [*renamed, *keys.of_table(known, [*shared, *in_use])]
    for index, (name, header) in enumerate(zip(records.names, headers, strict=True)):
        key = meanings.get(header, header)
        if header in skipped:
            continue
        if key in table.numbers or key in table.text:
            raise table.error(None, f"two columns give {key}; list one in ignore_columns or rename it")
        if key in TEXT:
            table.text[key] = list(map(composed, records.text(index)))
        elif key in keys.CHOICES and (key in renamed or keys.names_a_model(key, records.text(index))):
            table.text[key] = _models(table, key, records.text(index))
        elif key in known or key.startswith(PARAMETER):
            table.numbers[key] = records.numbers(index)
            _refuse_failed_cells(table, records, index, table.numbers[key])
        elif advice := keys.instead_of(key):
            raise table.error(None, f"unknown column {name!r}; {advice}. Or list it in ignore_columns")
        elif guess := nearest(key, (k for k in keys.worth_guessing(known) if k not in [*headers, *renamed])):
            guesses.append((name, guess))
        else:
            unknown.append(repr(name))
    if guesses:
        questions = " ".join(f"Unknown column {name!r}; did you mean {key!r}?" for name, key in guesses)
        pairs = ", ".join(f'{key} = "{name}"' for name, key in guesses)
        remedy = f"set columns = {{ {pairs} }} if the unit fits, or list it in ignore_columns"
        raise table.error(None, f"u{questions[1:]} Rename {'each' if guesses[1:] else 'it'}, {remedy}")
    if unknown:
        document.note(path, [f"Ignored the column(s) {', '.join(unknown)}, which are no {role} keys."])
    return table


def _mixes_heights(records: Records, columns: list[str]) -> bool:
    """Whether some rows have an altitude in place of a height, and none has both."""
    if not {"height_m", "altitude_m"} <= set(columns):
        return False
    heights, altitudes = (records.text(columns.index(key)) for key in ("height_m", "altitude_m"))
    return any(altitudes) and not any(map(all, zip(heights, altitudes, strict=True)))


def _models(table: Table, key: str, cells: list[str]) -> list[str]:
    for row, cell in enumerate(cells):
        if cell and cell.casefold() not in keys.CHOICES[key]:
            words = ", ".join(f'"{word}"' for word in keys.CHOICES[key])
            remedy = "If the column is a remark, list it in ignore_columns"
            raise table.error(row, f"{key} = {cell!r} must be {words} or empty. {remedy}")
    return [cell.casefold() for cell in cells]


def _refuse_failed_cells(table: Table, records: Records, index: int, numbers: np.ndarray) -> None:
    """A failed calculation or look-up must not pass for an empty cell, which takes a default."""
    rows = np.flatnonzero(np.isnan(numbers))
    cells = records.text(index) if rows.size else []
    for row in rows.tolist():
        if cells[row].casefold() in ("nan", "#n/a"):
            cause = f"{cells[row]!r} in column {records.names[index]!r} is not a number"
            raise table.error(row, f"{cause}. Correct the cell, or empty it for the default")


def read_losses(
    document: Document, path: Path, sources: Sequence[str], rows: np.ndarray, victims: Sequence[str]
) -> np.ndarray:
    """[receivers, transmitters] from a column per receiver and a row per transmitter.

    A "name" or "transmitter" column says whose each row is. Without one, ``rows`` does.
    """
    require_values(len(sources) * len(victims), "the path losses", "split the scene", "path_loss")
    records = read_records(path)
    document.note(path, records.notes)
    table = Table(records.file, records.header_line, records.lines, {}, {})
    headers = [as_key(name) for name in records.names]
    if label := next((name for name in ("transmitter", "name") if name in headers), None):
        rows = _rows_by_name(table, records.text(headers.index(label)), sources)
    elif len(records) != len(sources):
        raise table.error(None, f"there are {len(records)} rows for {len(sources)} transmitters")
    if len(set(victims)) < len(victims):
        raise SceneError("a loss table needs each receiver to have a name of its own", "path_loss")
    return np.array([_loss_column(table, records, name, rows) for name in victims])


def _loss_column(table: Table, records: Records, receiver: str, rows: np.ndarray) -> np.ndarray:
    found = [index for index, name in enumerate(records.names) if name == receiver] or [
        index
        for index, name in enumerate(records.names)
        if as_key(name).removesuffix("_db") == as_key(receiver)
    ]
    if len(found) != 1:
        raise table.error(None, f"there must be one column for the receiver {receiver!r}, not {len(found)}")
    losses = records.numbers(found[0])[rows]
    for row in rows[~keys.NOT_NEGATIVE.holds(losses)][:1]:
        raise table.error(row, f"the loss to {receiver!r} is empty or negative")
    return losses


def _rows_by_name(table: Table, labels: list[str], sources: Sequence[str]) -> np.ndarray:
    if len(set(sources)) < len(sources):
        raise SceneError(
            "a loss table with names needs each transmitter to have a name of its own", "path_loss"
        )
    rows: dict[str, int] = {}
    for row, label in enumerate(labels):
        if rows.setdefault(composed(label), row) != row:
            raise table.error(row, f"the transmitter {label!r} has a row already")
    if absent := [name for name in sources if name not in rows]:
        raise table.error(None, f"there is no row for the transmitter {absent[0]!r}")
    return np.array([rows[name] for name in sources])
