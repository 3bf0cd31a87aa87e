"""What the figures share: colours that all can tell apart, and users' text kept as text."""

from typing import Any

BLUE, RED = "#0072b2", "#d55e00"
LITERAL: dict[str, Any] = {"parse_math": False, "usetex": False}
THRESHOLD: dict[str, Any] = {"color": RED, "linestyle": "--", "linewidth": 1}


def shortened(name: str, length: int) -> str:
    name = " ".join(name.split())
    return name if len(name) <= length else f"{name[: length - 1]}…"
