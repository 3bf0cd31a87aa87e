"""What a reader reports besides the numbers."""

from typing import Literal, Self

Kind = Literal["remark", "dropped", "warning"]


class Note(str):
    """One dropped part, assumption or doubt. As a string it is the sentence to show, marked if it warns.

    Attributes:
        message: The sentence, without the mark.
        kind: "warning" for what needs a look, "dropped" for rows that were left out, or else "remark".

    Example:
        >>> note = Note("the file may be cut short.", "warning")
        >>> note.is_warning, note.message, note
        (True, 'the file may be cut short.', 'WARNING: the file may be cut short.')
    """

    message: str
    kind: Kind

    def __new__(cls, message: str, kind: Kind = "remark") -> Self:
        note = super().__new__(cls, f"WARNING: {message}" if kind == "warning" else message)
        note.message, note.kind = message, kind
        return note

    def __reduce__(self) -> tuple[type[Self], tuple[str, Kind]]:
        return type(self), (self.message, self.kind)

    @property
    def is_warning(self) -> bool:
        """Whether the numbers may be wrong unless the user looks into it."""
        return self.kind == "warning"
