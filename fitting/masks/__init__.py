"""Masks from measurements, and measurements against masks."""

from fitting.masks.api import fit_mask
from fitting.masks.check import MaskCheck, check_mask
from fitting.masks.result import MaskResult
from fitting.masks.standard import StandardMask

__all__ = ["MaskCheck", "MaskResult", "StandardMask", "check_mask", "fit_mask"]
