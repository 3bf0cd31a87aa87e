"""Fitting many cuts at once."""

from fitting.batch.api import fit_many
from fitting.batch.result import BatchResult

__all__ = ["BatchResult", "fit_many"]
