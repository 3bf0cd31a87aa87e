"""Fit the aperture models of ITU-R M.1851 to measured pattern cuts."""

from fitting.api import fit
from fitting.batch import BatchResult, fit_many
from fitting.masks import MaskCheck, MaskResult, StandardMask, check_mask, fit_mask
from fitting.result import FitResult

__all__ = [
    "BatchResult",
    "FitResult",
    "MaskCheck",
    "MaskResult",
    "StandardMask",
    "check_mask",
    "fit",
    "fit_many",
    "fit_mask",
]
