"""Radar antenna patterns of Recommendation ITU-R M.1851 as differentiable JAX functions."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from jaxpattern import special
    from jaxpattern.io import Cut, PatternFileError, read_cut
    from jaxpattern.patterns import (
        Aperture,
        circular,
        from_dict,
        half_power_beamwidth,
        rectangular,
        select_taper,
        sidelobe_level,
        to_dict,
    )

__version__ = "0.1.0"

__all__ = [
    "Aperture",
    "Cut",
    "PatternFileError",
    "circular",
    "from_dict",
    "half_power_beamwidth",
    "read_cut",
    "rectangular",
    "select_taper",
    "sidelobe_level",
    "special",
    "to_dict",
]


def __getattr__(name: str) -> Any:
    # Names load on first use, so that reading a file or printing help never waits for JAX.
    if name == "special":
        return import_module("jaxpattern.special")
    if name in __all__:
        for package in ("jaxpattern.io", "jaxpattern.patterns"):
            module = import_module(package)
            if name in module.__all__:
                globals()[name] = getattr(module, name)
                return globals()[name]
    raise AttributeError(f"module 'jaxpattern' has no attribute {name!r}")


def __dir__() -> list[str]:
    return sorted({*globals(), *__all__})
