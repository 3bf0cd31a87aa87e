"""The outcome of a batch of fits."""

import operator
from dataclasses import dataclass, field
from typing import Any

import numpy as np

import jaxpattern as jp
from fitting.result import FitResult


@dataclass(frozen=True, eq=False)
class BatchResult:
    """Many fits, as arrays with an entry for each cut. ``batch[i]`` is one of them as a :class:`FitResult`.

    Attributes:
        model: Each row's model; "" where it failed.
        params: An array for each parameter, with NaN where a row failed or its model has no such parameter.
        stderr: Their standard errors.
        rms_db: The rms of each fit minus its data.
        converged: False also where a row failed.
        errors: Why each row failed, or None.
        warnings: Each row's warnings.
        vectorised: Which rows the vectorised solver settled. The others went through :func:`fitting.fit`.
    """

    model: np.ndarray
    params: dict[str, np.ndarray]
    stderr: dict[str, np.ndarray]
    rms_db: np.ndarray
    converged: np.ndarray
    errors: list[str | None] = field(repr=False)
    warnings: list[tuple[str, ...]] = field(repr=False)
    vectorised: np.ndarray = field(repr=False)
    _patterns: dict[int, Any] = field(repr=False, default_factory=dict)

    @classmethod
    def empty(cls, count: int) -> "BatchResult":
        """Room for ``count`` rows."""
        model, rms_db, flags = np.full(count, "", object), np.full(count, np.nan), np.zeros((2, count), bool)
        return cls(model, {}, {}, rms_db, flags[0], [None] * count, [()] * count, flags[1])

    @property
    def failed(self) -> np.ndarray:
        """Which rows have no fit."""
        return self.model == ""

    def __len__(self) -> int:
        return self.rms_db.size

    def __getitem__(self, index: int) -> FitResult:
        index = range(len(self))[operator.index(index)]
        if self.errors[index]:
            raise ValueError(f"row {index} has no fit: {self.errors[index]}")
        params, stderr = (
            {name: float(column[index]) for name, column in table.items() if not np.isnan(column[index])}
            for table in (self.params, self.stderr)
        )
        pattern = self._patterns.get(index)
        if pattern is None:
            params["n"] = int(params["n"]) if params["n"].is_integer() else params["n"]
            taper = {name: params[name] for name in ("n", "pedestal", "k")}
            pattern = getattr(jp, self.model[index])(params["beamwidth"], **taper)
        quality = float(self.rms_db[index]), bool(self.converged[index]), list(self.warnings[index])
        return FitResult(self.model[index], pattern, params, stderr, *quality)

    def columns(self) -> dict[str, Any]:
        """The batch as one table, ready for ``pandas.DataFrame``."""
        table: dict[str, Any] = {"model": self.model, "converged": self.converged, "rms_db": self.rms_db}
        for name, values in self.params.items():
            table[name] = values
            if name in self.stderr:
                table[f"{name}_stderr"] = self.stderr[name]
        return table | {"warnings": [" ".join(row) for row in self.warnings], "error": self.errors}

    def _record(self, rows: Any, model: Any, params: dict[str, Any], stderr: dict[str, Any]) -> None:
        self.model[rows] = model
        for table, values in ((self.params, params), (self.stderr, stderr)):
            for name, value in values.items():
                if name not in table:
                    table[name] = np.full(len(self), np.nan)
                table[name][rows] = value

    def _repr_html_(self) -> str:
        # Imported here because it loads the templates, and it imports this module.
        from fitting.report import result_html

        return result_html(self)
