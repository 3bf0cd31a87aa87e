"""How a result shows itself, without knowing of the reports and the plots that stand above it."""

from collections.abc import Callable
from typing import Any, ClassVar


class Renderers:
    """Each takes a result. The package sets them as it loads."""

    line: ClassVar[Callable[[Any], str]]
    text: ClassVar[Callable[[Any], str]]
    html: ClassVar[Callable[[Any], str]]
    figure: ClassVar[Callable[[Any, str], Any]]


class Printed:
    """A result whose `repr` is one line, and whose `str` is a short report."""

    def __repr__(self) -> str:
        return Renderers.line(self)

    def __str__(self) -> str:
        return Renderers.text(self)


class Displayed(Printed):
    """A result that a notebook shows in full, as HTML."""

    def _repr_html_(self) -> str:
        return Renderers.html(self)
