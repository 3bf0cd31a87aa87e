"""Propagation over real ground as JAX functions: ITU-R P.452, P.676, P.2108 and P.2109, and terrain."""

from jaxpattern.propagation.buildings import p2109
from jaxpattern.propagation.clear_air.api import p452
from jaxpattern.propagation.clear_air.prediction import PathLoss
from jaxpattern.propagation.clutter import p2108_height_gain, p2108_slant, p2108_terrestrial
from jaxpattern.propagation.gases import p676
from jaxpattern.propagation.model import P452, PropagationWarning
from jaxpattern.propagation.plot import plot_path
from jaxpattern.propagation.terrain.model import Profile, Terrain
from jaxpattern.propagation.terrain.reading import read_terrain
from jaxpattern.propagation.terrain.sources import TerrainError

__all__ = [
    "P452",
    "PathLoss",
    "Profile",
    "PropagationWarning",
    "Terrain",
    "TerrainError",
    "p452",
    "p676",
    "p2108_height_gain",
    "p2108_slant",
    "p2108_terrestrial",
    "p2109",
    "plot_path",
    "read_terrain",
]
