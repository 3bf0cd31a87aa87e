"""A scene file's text, and errors that point into it."""

import contextlib
import re
import tomllib
import unicodedata
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import Any

from jaxpattern.io.errors import PatternFileError
from jaxpattern.io.reading.text.encoding import plain
from jaxpattern.io.reading.text.files import read_text
from jaxpattern.scene.model.errors import SceneError
from jaxpattern.serialization import MAX_DEPTH

_STRING_OR_COMMENT = re.compile(r"""("(?:[^"\\\n]|\\.)*"|'[^'\n]*'|#.*)""")
_KEY_PART = r"""(?:[\w-]++|"(?:[^"\\\n]|\\.)*+"|'[^'\n]*+')"""
# The parser's memory grows as the square of a key's dots, so they are counted before it runs.
_DEEP_KEY = re.compile(rf"(?:\.[ \t]*+{_KEY_PART}[ \t]*+){{{MAX_DEPTH}}}")
_HEADER = re.compile(r"\s*\[\[?\s*([\w\"' .-]*[^\W\d][\w\"' .-]*)\]\]?\s*(?:#.*)?$")


class PlacedError(SceneError):
    """An error that names its file already."""


class Document:
    """The parsed file, and the other files and notes that reading it gathers."""

    def __init__(self, path: Path) -> None:
        self.path, self.files = path, [str(path)]
        self.notes: list[str] = []
        text, notes = read_text(path)
        self.note(path, notes)
        self.lines = text.split("\n")
        # A minus sign or a space pasted from a document is a syntax error outside quotes.
        pieces = _STRING_OR_COMMENT.split(composed(text))
        pieces[::2] = map(plain, pieces[::2])
        text = "".join(pieces)
        if deep := _DEEP_KEY.search(text):
            line = text.count("\n", 0, deep.start()) + 1
            raise PlacedError(
                f"{path}, line {line}: a dotted key has more parts than the limit of {MAX_DEPTH}: shorten it"
            )
        try:
            self.data = tomllib.loads(text)
        except (ValueError, RecursionError) as error:
            raise PlacedError(f"{path}: not valid TOML: {error}") from None

    def note(self, file: Path | str, notes: Iterable[str]) -> None:
        """A scene shows every note as a warning, so a reader's own mark is left off."""
        self.notes += [f"{Path(file).name}: {getattr(note, 'message', note)}" for note in notes]

    def resolve(self, key: str, name: Any) -> Path:
        """The file that a key names, relative to the scene file."""
        if not isinstance(name, str) or not name or "\0" in name:
            raise SceneError(f"{key} must be a file's name in quotes", key)
        for spelling in (name, name.replace("\\", "/")):
            with contextlib.suppress(OSError):
                if (path := self.path.parent / spelling).exists():
                    self.files.append(str(path))
                    return path
        raise SceneError(f"{key} names {self.path.parent / name}, which does not exist", key)

    def has_section(self, name: str) -> bool:
        return self._line(name, 0, None) is not None

    @contextlib.contextmanager
    def section(self, name: str = "", number: int | None = None) -> Iterator[None]:
        """Name the file, line and section in errors. ``number`` counts the [[sections]] of a name from 0."""
        try:
            yield
        except (PlacedError, PatternFileError):
            raise
        except ValueError as error:
            key = getattr(error, "key", None)
            line = self._line(name, number or 0, key)
            title = f"[{name}]" if number is None else f"[[{name}]] number {number + 1}"
            place = [str(self.path), *[f"line {line}"] * bool(line), *[title] * bool(name)]
            raise PlacedError(f"{', '.join(place)}: {error}", key) from None

    def _line(self, name: str, number: int, key: str | None) -> int | None:
        """Where a key is set, or else where its section starts."""
        assignment = re.compile(
            rf"(?:^|[{{,.\[])\s*[\"']?{re.escape(key or '=')}[\"']?\s*[=.\]]", re.IGNORECASE
        )
        start, seen, is_inside = None, 0, not name
        for line, text in enumerate(self.lines, 1):
            if header := _HEADER.match(text):
                title = re.sub(r"[\"']", "", header[1]).strip().casefold()
                seen += title == name.casefold()
                is_inside = f"{title}.".startswith(f"{name.casefold()}.") and seen <= number + 1
                is_inside &= seen == number + 1 or number == 0
                start = start or (line if is_inside else None)
            if key and (is_inside or (header and not name)) and assignment.search(text.partition("#")[0]):
                return line
        return start


def composed(text: str) -> str:
    """Names must match between files, however each stores its accents."""
    return unicodedata.normalize("NFC", text)


def as_section(key: str, value: Any) -> dict[str, Any]:
    """A TOML table with its keys in lower case."""
    if not isinstance(value, dict):
        raise SceneError(f"{key} must be a section of keys and values, not {value!r:.40}", key)
    section: dict[str, Any] = {}
    for name, item in value.items():
        if name.casefold() in section:
            raise SceneError(f"{name.casefold()} is given twice", name)
        section[name.casefold()] = item
    return section
