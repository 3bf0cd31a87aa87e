"""Radar antenna patterns of Recommendation ITU-R M.1851 as differentiable JAX functions."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from jaxpattern import io as io
    from jaxpattern import plot, propagation, scene, special
    from jaxpattern.antennas import *
    from jaxpattern.io import *
    from jaxpattern.patterns import *
    from jaxpattern.scene import mutual_gain
    from jaxpattern.serialization import from_dict, to_dict

__version__ = "0.2.0"

__all__ = [
    "AntennaModel",
    "Aperture",
    "Cut",
    "CutModel",
    "PatternFileError",
    "PatternFileWarning",
    "PatternWarning",
    "Raster",
    "array",
    "beamwidth_from_gain",
    "beamwidth_from_size",
    "chebyshev_weights",
    "circular",
    "circular_layout",
    "cosecant",
    "cosine_element",
    "cosine_weights",
    "custom_mask",
    "directivity",
    "elliptical",
    "f699",
    "f1245",
    "f1336",
    "free_form",
    "from_dict",
    "gain_from_beamwidth",
    "half_power_beamwidth",
    "hexagonal_layout",
    "imperfect_circular",
    "imperfect_rectangular",
    "isotropic",
    "linear_array",
    "m2101",
    "mutual_gain",
    "peak_gain",
    "piecewise_mask",
    "planar_array",
    "plot",
    "propagation",
    "read_antenna",
    "read_cut",
    "read_raster",
    "rectangular",
    "revolved",
    "scale_to_efficiency",
    "scaled",
    "scene",
    "select_taper",
    "sidelobe_level",
    "size_from_beamwidth",
    "special",
    "statgain",
    "summed",
    "tabulated",
    "tabulated_grid",
    "taylor_weights",
    "to_dict",
    "total_integrated_gain",
    "weighted_sum",
    "write_pattern",
]


def __getattr__(name: str) -> Any:
    # Names load on first use, so that reading a file or printing help never waits for JAX.
    if name in ("io", "plot", "propagation", "scene", "special"):
        return import_module(f"jaxpattern.{name}")
    if name in __all__:
        for package in ("io", "patterns", "antennas", "serialization", "scene"):
            module = import_module(f"jaxpattern.{package}")
            if name in module.__all__:
                globals()[name] = getattr(module, name)
                return globals()[name]
    hint = ": fits are in a package of their own, so `import fitting`" if name.startswith("fit") else ""
    raise AttributeError(f"module 'jaxpattern' has no attribute {name!r}{hint}")


def __dir__() -> list[str]:
    return sorted({"io", *__all__, *(name for name in globals() if name.startswith("__"))})
