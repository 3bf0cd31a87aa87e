"""The kinds of value that options of several commands take."""

from typing import Any

import click


class _EitherSpelling(click.Choice):
    """A choice among Python's names, in which a hyphen may stand for an underscore."""

    def convert(self, value: Any, param: click.Parameter | None, ctx: click.Context | None) -> Any:
        name = str(value).replace("-", "_")
        return super().convert(name if name in self.choices else value, param, ctx)


COMBINE = _EitherSpelling(["summed", "weighted_sum"])
"""How two cuts make an antenna: the name of the function that joins them."""
