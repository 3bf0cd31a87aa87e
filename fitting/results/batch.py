"""The outcome of a batch of fits."""

import operator
from collections.abc import Collection
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from fitting.results.building import Judged, optional, plain
from fitting.results.display import Displayed
from fitting.results.fit import FitResult
from fitting.results.wording import codes

_MEASURED = (
    *("measured_beamwidth", "measured_pointing", "measured_peak_db"),
    *("measured_sidelobe_db", "measured_back_lobe_db", "model_sidelobe_db"),
)


@dataclass(frozen=True, eq=False)
class BatchResult(Displayed):
    """Many fits, as arrays with an entry for each cut. ``batch[i]`` is one of them as a :class:`FitResult`.

    Attributes:
        model: Each row's model; "" where it failed.
        params: An array for each parameter, with NaN where a row failed or its model has no such parameter.
        stderr: Their standard errors.
        rms_db: The rms of each fit minus its data.
        converged: False also where a row failed.
        errors: Why each row failed, or None.
        warnings: Each row's warnings.
        vectorised: Which rows were fitted together, as arrays. A richer model, an optimiser or a bootstrap
            takes one row at a time.
        verdicts: Each row's verdict.
        measured_beamwidth, measured_pointing, measured_peak_db: What each row's samples show, with no model.
    """

    model: np.ndarray
    params: dict[str, np.ndarray]
    stderr: dict[str, np.ndarray]
    rms_db: np.ndarray
    converged: np.ndarray
    errors: list[str | None] = field(repr=False)
    warnings: list[tuple[str, ...]] = field(repr=False)
    vectorised: np.ndarray = field(repr=False)
    verdicts: list[str] = field(repr=False, default_factory=list)
    _measured: dict[str, np.ndarray] = field(repr=False, default_factory=dict)
    _elevations: np.ndarray = field(repr=False, default_factory=lambda: np.zeros(0))
    # The model under each name, which makes a row's pattern, and the rows that were fitted one at a time.
    _models: dict[str, Any] = field(repr=False, default_factory=dict)
    _patterns: dict[int, Any] = field(repr=False, default_factory=dict)

    @classmethod
    def empty(cls, count: int, names: Collection[str] = (), elevations: Any = 0.0) -> "BatchResult":
        """Room for ``count`` rows with these parameters, of cuts at these elevations in degrees."""
        elevations = np.broadcast_to(elevations, count)
        model, rms_db, flags = np.full(count, "", object), np.full(count, np.nan), np.zeros((2, count), bool)
        params, stderr, measured = (
            {name: rms_db.copy() for name in keys} for keys in (names, names, _MEASURED)
        )
        errors: list[str | None] = [None] * count
        fits = model, params, stderr, rms_db, flags[0], errors
        return cls(*fits, [()] * count, flags[1], [""] * count, measured, elevations)

    @property
    def measured_beamwidth(self) -> np.ndarray:
        return self._measured["measured_beamwidth"]

    @property
    def measured_pointing(self) -> np.ndarray:
        return self._measured["measured_pointing"]

    @property
    def measured_peak_db(self) -> np.ndarray:
        return self._measured["measured_peak_db"]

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
        name, model = self.model[index], self._models[self.model[index]]
        params, stderr = (
            plain({key: table[key] for key in model.parameters}, index, table is self.params)
            for table in (self.params, self.stderr)
        )
        elevation = float(self._elevations[index])
        return FitResult(
            name,
            self._patterns[index] if index in self._patterns else model.pattern(name, params),
            params,
            stderr,
            float(self.rms_db[index]),
            bool(self.converged[index]),
            list(self.warnings[index]),
            fixed=list(model.fixed),
            details=model.details(params) | ({"elevation_deg": elevation} if elevation else {}),
            verdict=self.verdicts[index],
            **optional(self._measured, index),
        )

    def columns(self) -> dict[str, Any]:
        """The batch as one table, ready for ``pandas.DataFrame``."""
        table: dict[str, Any] = {"model": self.model, "converged": self.converged, "rms_db": self.rms_db}
        for name, values in self.params.items():
            table[name] = values
            if name in self.stderr:
                table[f"{name}_stderr"] = self.stderr[name]
        return table | {
            **{name: self._measured[name] for name in _MEASURED[:3]},
            "verdict": self.verdicts,
            "warnings": [" ".join(row) for row in self.warnings],
            "warning_codes": [" ".join(codes(row)) for row in self.warnings],
            "error": self.errors,
        }

    def _record(
        self, rows: np.ndarray, model: Any, judged: Judged, rms_db: np.ndarray, won: np.ndarray
    ) -> None:
        """Keep the fits that a model ``won``, among those of some ``rows``."""
        own, tables = rows[won], (self.params, self.stderr, self._measured)
        self.model[own], self.rms_db[own] = judged.names[won], rms_db[won]
        self.converged[own], self.vectorised[own] = judged.found.converged[won], True
        self._models.update(dict.fromkeys(np.unique(judged.names[won]).tolist(), model))
        for table, columns in zip(tables, (judged.params, judged.stderr, judged.measured), strict=True):
            for name, column in columns.items():
                self._column(table, name)[own] = column[won]
        for row, place in zip(own.tolist(), np.flatnonzero(won).tolist(), strict=True):
            self.warnings[row], self.verdicts[row] = judged.warnings[place], judged.verdicts[place]

    def _record_single(self, row: int, model: Any, single: FitResult) -> None:
        self.model[row], self.rms_db[row], self.converged[row] = single.model, single.rms_db, single.converged
        self.warnings[row], self.verdicts[row] = tuple(single.warnings), single.verdict
        self._models[single.model], self._patterns[row] = model, single.pattern
        measured = {name: getattr(single, name) for name in _MEASURED}
        for table, values in (
            (self.params, single.params),
            (self.stderr, single.stderr),
            (self._measured, measured),
        ):
            for name, value in values.items():
                self._column(table, name)[row] = np.nan if value is None else value

    def _column(self, table: dict[str, np.ndarray], name: str) -> np.ndarray:
        return table[name] if name in table else table.setdefault(name, np.full(len(self), np.nan))
