"""Figures as the content of image files."""

from __future__ import annotations

import io
import warnings
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from matplotlib.figure import Figure


def render(figure: Figure, image_format: str) -> bytes:
    """The content of an image file in a format that matplotlib knows, such as "png"."""
    buffer = io.BytesIO()
    with warnings.catch_warnings():
        # A title in a script that the font lacks shows boxes, which needs no warning for each letter.
        warnings.filterwarnings("ignore", message="Glyph .* missing from")
        figure.savefig(buffer, format=image_format, dpi=110)
    return buffer.getvalue()
