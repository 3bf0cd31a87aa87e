"""Fit the aperture models of ITU-R M.1851 to measured pattern cuts."""

from importlib import import_module

from fitting.api import fit
from fitting.batch import fit_many
from fitting.masks import MaskCheck, MaskResult, StandardMask, check_mask, fit_mask
from fitting.models.catalogue import MODELS
from fitting.pure import Solution, solve
from fitting.raster import fit_raster
from fitting.results.antenna import AntennaFit
from fitting.results.batch import BatchResult
from fitting.results.display import Displayed
from fitting.results.fit import FitResult
from fitting.two_cuts import fit_cuts

__all__ = [
    "MODELS",
    "AntennaFit",
    "BatchResult",
    "FitResult",
    "MaskCheck",
    "MaskResult",
    "Solution",
    "StandardMask",
    "check_mask",
    "fit",
    "fit_cuts",
    "fit_many",
    "fit_mask",
    "fit_raster",
    "solve",
]

# The report loads its templates and matplotlib, so it waits until a notebook shows a result.
Displayed.renderer = lambda result: import_module("fitting.report").result_html(result)
