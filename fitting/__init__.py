"""Fit the aperture models of ITU-R M.1851 to measured pattern cuts."""

from fitting.api import fit
from fitting.batch import BatchResult, fit_many
from fitting.masks import MaskCheck, MaskResult, StandardMask, check_mask, fit_mask
from fitting.models import MODELS
from fitting.result import FitResult
from fitting.two_dimensions import AntennaFit, fit_cuts, fit_raster

__all__ = [
    "MODELS",
    "AntennaFit",
    "BatchResult",
    "FitResult",
    "MaskCheck",
    "MaskResult",
    "StandardMask",
    "check_mask",
    "fit",
    "fit_cuts",
    "fit_many",
    "fit_mask",
    "fit_raster",
]
