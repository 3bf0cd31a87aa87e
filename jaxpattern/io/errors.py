"""The one error that readers raise, and the one warning."""


class PatternFileError(ValueError):
    """A file cannot be read as a pattern, or can be read in more than one way.

    Attributes:
        file: The path as given.
        line: The line at fault, counted from 1, or None when no one line is.
        cause: What is wrong.
        remedy: What to do about it.
    """

    def __init__(self, file: str, line: int | None, cause: str, remedy: str) -> None:
        super().__init__(file, line, cause, remedy)
        self.file = file
        self.line = line
        self.cause = cause
        self.remedy = remedy

    def __str__(self) -> str:
        place = self.file if self.line is None else f"{self.file}, line {self.line}"
        return f"{place}: {self.cause}. {self.remedy}."


class PatternFileWarning(UserWarning):
    """A pattern was read or written, but with a loss or an assumption that changes its numbers."""
