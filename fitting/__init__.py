"""Fit the antenna models of ITU-R M.1851, and masks, to measurements.

A *cut* is an antenna's level in dB against one angle, and a *raster* is its level over azimuth and
elevation. A *mask* is a simple outline of a pattern, which a study uses in place of its lobes and nulls.
"""

from importlib import import_module

from fitting.batch import fit_many
from fitting.masks import MaskCheck, MaskResult, StandardMask, check_mask, fit_mask
from fitting.models.catalogue import MODELS
from fitting.one_cut import fit
from fitting.pure import Solution, solve
from fitting.raster import fit_raster
from fitting.results.antenna import AntennaFit
from fitting.results.batch import BatchResult
from fitting.results.display import Renderers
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

# Reports and plots load their templates and matplotlib, so they wait until a result is shown.
Renderers.line = lambda result: import_module("fitting.report.text").result_line(result)
Renderers.text = lambda result: import_module("fitting.report.text").result_text(result)
Renderers.html = lambda result: import_module("fitting.report").result_html(result)
Renderers.figure = lambda result, title: import_module("fitting.plot.showing").show(result, title)
