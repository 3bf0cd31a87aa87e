"""The outcome of a batch of fits."""

import operator
from collections.abc import Collection
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

import numpy as np

from fitting.results.building import Judged, finite_row, row_numbers
from fitting.results.display import Displayed
from fitting.results.fit import FitResult
from fitting.results.wording import codes
from jaxpattern.frames import to_frame

if TYPE_CHECKING:
    import pandas

MEASURED_BEAM = ("measured_beamwidth", "measured_pointing", "measured_peak_db")
_MEASURED = (*MEASURED_BEAM, "measured_sidelobe_db", "measured_back_lobe_db", "model_sidelobe_db")


@dataclass(frozen=True, eq=False, repr=False)
class BatchResult(Displayed):
    """The fits from `fit_many`, as arrays with an entry for each cut. `batch[i]` is one, as a `FitResult`.

    Attributes:
        model: The name of each cut's model, or "" where the cut failed.
        params: An array for each parameter, in the units of `FitResult.params`. It holds NaN where a cut
            failed, or where its model has no such parameter.
        stderr: Their standard errors, in the same units.
        rms_db: The root mean square of each fit minus its data, in dB.
        converged: Whether each fit converged. It is False where a cut failed.
        errors: Why each cut failed, or None where it did not.
        warnings: Each cut's warnings.
        vectorised: Which cuts were fitted together, as arrays. A richer model, an optimiser or a bootstrap
            takes one cut at a time.
        verdicts: What can be trusted in each fit, and what to use in a study.
    """

    model: np.ndarray
    params: dict[str, np.ndarray]
    stderr: dict[str, np.ndarray]
    rms_db: np.ndarray
    converged: np.ndarray
    errors: list[str | None]
    warnings: list[tuple[str, ...]]
    vectorised: np.ndarray
    verdicts: list[str] = field(default_factory=list)
    _measured: dict[str, np.ndarray] = field(default_factory=dict)
    _elevations: np.ndarray = field(default_factory=lambda: np.zeros(0))
    # The model under each name, which makes a row's pattern, and the rows that were fitted one at a time.
    _models: dict[str, Any] = field(default_factory=dict)
    _patterns: dict[int, Any] = field(default_factory=dict)

    @classmethod
    def empty(cls, count: int, names: Collection[str] = (), elevations: Any = 0.0) -> "BatchResult":
        """Internal: room for `count` rows with these parameters, of cuts at these elevations in degrees."""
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
        """The half-power width in degrees that each cut's samples show, with no model."""
        return self._measured["measured_beamwidth"]

    @property
    def measured_pointing(self) -> np.ndarray:
        """The middle of each such width, in degrees."""
        return self._measured["measured_pointing"]

    @property
    def measured_peak_db(self) -> np.ndarray:
        """The peak that each cut's samples show, in the data's dB."""
        return self._measured["measured_peak_db"]

    @property
    def failed(self) -> np.ndarray:
        """Whether each cut has no fit."""
        return self.model == ""

    def __len__(self) -> int:
        return self.rms_db.size

    def __getitem__(self, index: int) -> FitResult:
        index = range(len(self))[operator.index(index)]
        if self.errors[index]:
            raise ValueError(f"row {index} has no fit: {self.errors[index]}")
        name, model = self.model[index], self._models[self.model[index]]
        params, stderr = (
            row_numbers({key: table[key] for key in model.parameters}, index, table is self.params)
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
            **finite_row(self._measured, index),
        )

    def columns(self) -> dict[str, Any]:
        """The columns of `to_frame` by name, as arrays and lists. It needs no pandas."""
        table: dict[str, Any] = {"model": self.model, "converged": self.converged, "rms_db": self.rms_db}
        for name, values in self.params.items():
            table[name] = values
            if name in self.stderr:
                table[f"{name}_stderr"] = self.stderr[name]
        return table | {
            **{name: self._measured[name] for name in MEASURED_BEAM},
            "verdict": self.verdicts,
            "warnings": [" ".join(row) for row in self.warnings],
            "warning_codes": [" ".join(codes(row)) for row in self.warnings],
            "error": self.errors,
        }

    def to_frame(self) -> "pandas.DataFrame":
        """The fits as a pandas DataFrame, which needs the extra `pandas`.

        Returns:
            A row for each cut: its model, each parameter beside its `_stderr`, the measured beam, the
            verdict, the warnings and any error.

        Example:
            >>> import fitting
            >>> import jaxpattern as jp
            >>> cut = jp.read_cut("examples/simulated_azimuth.csv")
            >>> frame = fitting.fit_many([cut, cut], model="rectangular").to_frame()
            >>> frame["beamwidth"].round(1).tolist()
            [1.3, 1.3]
        """
        return to_frame(self.columns())

    def _record(
        self, rows: np.ndarray, model: Any, judged: Judged, rms_db: np.ndarray, won: np.ndarray
    ) -> None:
        """Keep the fits that a model `won`, among those of some `rows`."""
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
