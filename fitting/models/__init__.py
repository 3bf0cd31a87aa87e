"""Models richer than the Recommendation's curves, which :func:`fitting.fit` fits when asked by name."""

from fitting.models.api import fit_model
from fitting.models.catalogue import MODELS, PARAMETERS

__all__ = ["MODELS", "PARAMETERS", "fit_model"]
