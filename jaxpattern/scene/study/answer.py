"""What all of a study's answers share: a verdict in words, and their forms as data."""

import dataclasses
from collections.abc import Sequence
from typing import TYPE_CHECKING, Any, ClassVar

import numpy as np

from jaxpattern.frames import to_frame
from jaxpattern.io.writing.spreadsheet import as_text
from jaxpattern.scene.study.plain_data import FORMAT_VERSION, csv_table, json_ready
from jaxpattern.scene.study.renderers import Renderers

if TYPE_CHECKING:
    import pandas

NOT_SAVED = {"is_saved": False}


@dataclasses.dataclass(frozen=True, eq=False, repr=False)
class Answer:
    """An answer about one receiver. It prints as its verdict.

    Attributes:
        receiver: The receiver's name.
        threshold_db: The criterion's I/N, in dB.
        percent: The percentage of the instants or trials at which I/N may be above that.
        is_met: Whether the criterion holds. Each kind of answer says what False means.
        verdict: The answer in a sentence or two.
        warnings: What may make it mislead.
    """

    receiver: str
    threshold_db: float
    percent: float
    is_met: bool
    verdict: str
    warnings: list[str]

    kind: ClassVar[str]

    def __str__(self) -> str:
        return "\n".join([f"{self.receiver}: {self.verdict}", *self.warnings])

    def __repr__(self) -> str:
        return f"<{type(self).__name__} for {self.receiver}: {self.verdict}>"

    def _repr_html_(self) -> str:
        return Renderers.answer_fragment(self)

    def columns(self) -> dict[str, Any]:
        """The answer's table, as each column's name and its values."""
        raise NotImplementedError

    def to_dict(self) -> dict[str, Any]:
        """Every attribute, for JSON. A level with no power at all, and so an infinite margin, is None."""
        saved = [field.name for field in dataclasses.fields(self) if field.metadata != NOT_SAVED]
        values = {name: getattr(self, name) for name in saved}
        return json_ready({"format_version": FORMAT_VERSION, "answer": self.kind, **values})

    def to_frame(self) -> "pandas.DataFrame":
        """The answer's table as a pandas DataFrame."""
        return to_frame(self.columns())

    def to_csv(self) -> str:
        """The answer's table as the text of a CSV file."""
        return answers_csv([self]).decode()


def answers_csv(answers: Sequence[Answer]) -> bytes:
    """The tables of answers of one kind, one under another."""
    tables = [answer.columns() for answer in answers]
    rows = (
        list(map(_cell, (answer.receiver, *row)))
        for answer, table in zip(answers, tables, strict=True)
        for row in zip(*table.values(), strict=True)
    )
    return csv_table(["receiver", *tables[0]], rows)


def _cell(value: Any) -> str:
    if isinstance(value, str):
        return as_text(value)
    if isinstance(value, bool | np.bool_):
        return str(value).lower()
    return "" if value is None else f"{round(float(value), 7):z.10g}"
