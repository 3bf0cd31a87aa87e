"""Fit the aperture models of ITU-R M.1851 to measured pattern cuts."""

from fitting.api import fit
from fitting.result import FitResult

__all__ = ["FitResult", "fit"]
