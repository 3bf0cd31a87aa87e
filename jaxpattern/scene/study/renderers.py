"""How a result shows itself without knowing of plots or tables."""

from collections.abc import Callable
from typing import Any, ClassVar


class Renderers:
    """The package sets these as it loads."""

    study_text: ClassVar[Callable[[Any], str]]
    study_figure: ClassVar[Callable[[Any, str], Any]]
    study_fragment: ClassVar[Callable[[Any], str]]
    study_page: ClassVar[Callable[[Any, Any, str], str]]
    answer_fragment: ClassVar[Callable[[Any], str]]
    answer_figure: ClassVar[Callable[[Any], Any]]
    map_figure: ClassVar[Callable[[Any, str, str], Any]]
