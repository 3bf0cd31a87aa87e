"""Results as text for the terminal, as JSON, and as a CSV table."""

import csv
import io
import math
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from fitting.report import Entry
from fitting.report.summary import headline, sections
from fitting.report.tables import Table, overview_table
from fitting.results.batch import MEASURED_BEAM
from fitting.results.wording import codes, in_shell_words
from jaxpattern.cli.terminal import Terminal
from jaxpattern.io.writing.spreadsheet import as_text

_COLUMN_GAP = 3


def print_result(entry: Entry) -> None:
    """Print one result under its name: the verdict and the warnings, the tables, and the reader's notes."""
    terminal, result = Terminal(), entry.result
    terminal.say(entry.name, "bold")
    terminal.say(headline(result))
    if entry.verdict:
        terminal.say(f"Verdict: {entry.verdict}", "bold")
    for warning in entry.warnings:
        terminal.say(f"Warning: {_coded(warning)}", "yellow")
    for section in sections(result):
        if section.table:
            if section.title.startswith("Ranking in"):
                terminal.say(section.title)
            terminal.tabulate(*_within(section.table, terminal.console.width))
        for line in section.lines:
            terminal.say(line)
    for note in entry.plain_notes:
        terminal.say(f"Note: {note}")


def _coded(warning: str) -> str:
    return f"{warning} [{code}]" if (code := getattr(warning, "code", "")) else warning


def _within(table: Table, width: int) -> Table:
    """Without its meanings, if the terminal would otherwise break names or numbers to make room for them."""
    if table.headers[-1] != "Meaning":
        return table
    widths = [max(map(len, column)) for column in zip(table.headers, *table.rows, strict=True)]
    # The widest column is always the next to be narrowed.
    needed = sum(widths[:-1]) + min(widths[-1], max(widths[:-1])) + _COLUMN_GAP * (len(widths) - 1)
    if needed <= width:
        return table
    return table._replace(headers=table.headers[:-1], rows=[row[:-1] for row in table.rows])


def print_overview(entries: Sequence[Entry]) -> None:
    """Print a line for each file's result or failure, then their warnings."""
    terminal = Terminal()
    # A folder that all the files share would crowd out the numbers.
    is_shared = len({Path(entry.name).parent for entry in entries}) == 1
    named = [(Path(entry.name).name if is_shared else entry.name, entry.result) for entry in entries]
    terminal.tabulate(*overview_table(named))
    for entry in entries:
        for warning in entry.warnings:
            terminal.say(f"Warning: {entry.name}: {_coded(warning)}", "yellow")


def shell_document(result: Any, notes: Sequence[str]) -> dict[str, Any]:
    """What `--json` prints: the result in the command's words, with the reader's notes among its warnings."""
    document = result.to_dict()
    own = dict(zip(map(in_shell_words, document["warnings"]), document["warning_codes"], strict=True))
    coded = dict(zip(notes, codes(notes), strict=True)) | own
    verdict = {"verdict": in_shell_words(document["verdict"])} if "verdict" in document else {}
    return document | verdict | {"warnings": list(coded), "warning_codes": list(coded.values())}


def summary_csv(documents: Sequence[dict[str, Any]]) -> bytes:
    """A row for each file's JSON document. The columns are all the parameters that any of them has."""
    rows = []
    for document in documents:
        row = {key: document.get(key) for key in ("file", "model", "converged", "rms_db")}
        for name, value in document.get("params", {}).items():
            row[name] = value
            if name in document["stderr"]:
                error = document["stderr"][name]
                row[f"{name}_stderr"] = math.inf if error is None else error
        row |= {key: document[key] for key in MEASURED_BEAM if key in document}
        if "standard" in document:
            row["standard_mask"] = (document["standard"] or {"name": "none"})["name"]
        row |= {
            "verdict": document.get("verdict"),
            "warning_codes": " ".join(filter(None, document.get("warning_codes", ()))),
        }
        rows.append(row | {"warnings": " ".join(document.get("warnings", ())), "error": document["error"]})
    last = ["verdict", "warning_codes", "warnings", "error"]
    columns = [key for key in dict.fromkeys(key for row in rows for key in row) if key not in last] + last
    text = io.StringIO()
    writer = csv.DictWriter(text, columns)
    writer.writeheader()
    for row in rows:
        writer.writerow({key: as_text(cell) if isinstance(cell, str) else cell for key, cell in row.items()})
    return text.getvalue().encode("utf-8", "backslashreplace")
