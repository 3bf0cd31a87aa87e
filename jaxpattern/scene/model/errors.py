"""What a scene raises and warns with."""

import contextlib
import difflib
import warnings
from collections.abc import Iterable, Iterator


class SceneError(ValueError):
    """A scene cannot be built or run. ``key`` and ``row`` say where, if one key or station is at fault."""

    def __init__(self, message: str, key: str | None = None, row: int | None = None) -> None:
        super().__init__(message)
        self.key = key
        self.row = row


class SceneWarning(UserWarning):
    """A scene ran, but its result may mislead."""


def announced(messages: list[str]) -> list[str]:
    """Issue each message as a warning, from the line that called the caller."""
    for message in messages:
        warnings.warn(message, SceneWarning, stacklevel=3)
    return messages


@contextlib.contextmanager
def refusing(key: str | None = None) -> Iterator[None]:
    """Raise a lower layer's refusal of a value as a `SceneError`."""
    try:
        yield
    except ValueError as error:
        raise SceneError(str(error), key) from None


def nearest(word: str, known: Iterable[str]) -> str | None:
    """The known name that ``word`` is probably a misspelling of, or lacks the unit of."""
    names = list(known)
    word = word.casefold()
    stem = word.rpartition("_")[0]
    similar = difflib.get_close_matches(word, names, n=1, cutoff=0.8)
    similar += [name for name in names if name.startswith(word + "_")]
    similar += [name for name in names if stem and name.rpartition("_")[0] == stem]
    return similar[0] if similar else None


def refuse_unknown(given: Iterable[str], known: Iterable[str], what: str = "key") -> None:
    """Raise for the first of ``given`` that is not known, with the likely meaning."""
    names = list(known)
    for word in given:
        if word not in names:
            guess = nearest(word, names)
            hint = f"did you mean {guess!r}?" if guess else f"choose from {', '.join(names) or 'none'}"
            raise SceneError(f"unknown {what} {word!r}; {hint}", word)
