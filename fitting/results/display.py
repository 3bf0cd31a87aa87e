"""How a notebook shows a result, without the result knowing of the report that draws it."""

from collections.abc import Callable
from typing import Any, ClassVar


class Displayed:
    """The package sets ``renderer`` as it loads."""

    renderer: ClassVar[Callable[[Any], str]]

    def _repr_html_(self) -> str:
        return Displayed.renderer(self)
