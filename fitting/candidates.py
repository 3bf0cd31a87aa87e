"""The models to try, each with its bounds and start values."""

import math
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

from fitting.objective import EXPONENT, FLOOR, NO_ROW, PEAK, POINTING, SHAPE, SIZE, VARIABLES, Model
from fitting.options import Options
from fitting.survey import MainLobe
from jaxpattern.patterns.families import MAX_EXPONENT, Family

NO_FLOOR_DB = -200.0


class Candidate(NamedTuple):
    """One family with one n or one row of its pedestal table, or a csc². Levels count from the rough peak."""

    model: Any
    row: int
    tied: bool
    lower: np.ndarray
    upper: np.ndarray
    starts: list[np.ndarray]

    @property
    def free(self) -> np.ndarray:
        """Which variables are fitted."""
        return self.lower < self.upper


class _Taper(NamedTuple):
    n: float
    row: int
    low: float
    high: float


def list_candidates(options: Options, lobe: MainLobe, levels: np.ndarray) -> list[Candidate]:
    """Every candidate that the options allow, for ``levels`` in dB from the rough peak."""
    candidates = [
        _candidate(family, taper, options, lobe, levels)
        for family in options.families
        for taper in (_tabled_tapers if options.tabled else _explicit_tapers)(family, options)
    ]
    if not candidates:
        asked = " with ".join(
            f"{name}={options.fixed[name]:g}" for name in ("sll", "n") if name in options.fixed
        )
        rows = "; ".join(
            f"{family.name} n={row.n} from {row.low} to {row.high} dB"
            for family in options.families
            for row in family.pedestal_rows
        )
        raise ValueError(f"the pedestal tables have no row for {asked}; they cover {rows}")
    return candidates


def _explicit_tapers(family: Family, options: Options) -> Iterator[_Taper]:
    pedestal = options.fixed.get("pedestal")
    whole = (1, 2, 4) if options.free_exponent else range(len(family.tapers))
    for n in (options.fixed["n"],) if "n" in options.fixed else whole:
        if pedestal is not None:
            yield _Taper(n, NO_ROW, pedestal, pedestal)
        else:
            # With n = 0 every C gives the uniform aperture.
            yield _Taper(n, NO_ROW, 0 if n else 1, 1)


def _tabled_tapers(family: Family, options: Options) -> Iterator[_Taper]:
    sll, n = options.fixed.get("sll"), options.fixed.get("n")
    if n in (None, 0) and sll in (None, family.uniform_sll):
        yield _Taper(0, NO_ROW, 1, 1)
    for index, row in enumerate(family.pedestal_rows):
        if n not in (None, row.n):
            continue
        if sll is None:
            # A row's upper limit belongs to the next row, also after rounding to float32.
            yield _Taper(row.n, index, row.low + 1e-4, row.high - 1e-4)
        elif row.low <= sll < row.high:
            yield _Taper(row.n, index, sll, sll)


def _candidate(
    family: Family, taper: _Taper, options: Options, lobe: MainLobe, levels: np.ndarray
) -> Candidate:
    fixed = options.fixed
    lower, upper, centre = np.zeros((3, VARIABLES))

    def allow(index: int, start: float, low: float, high: float, value: float | None) -> None:
        centre[index], lower[index], upper[index] = (start, low, high) if value is None else (value,) * 3

    # θ3 in sin α, which is what the aperture sets.
    width = math.degrees(2 * math.sin(math.radians(lobe.beamwidth / 2)))
    size, row = options.wavelengths, taper.row
    if options.tabled and "beamwidth" in fixed:
        size = (family.tapers[0].k if row == NO_ROW else 1) / fixed["beamwidth"]
    tied = row != NO_ROW and options.wavelengths is None
    middle = math.log((1 if tied else 70) / width)
    allow(SIZE, middle, middle - 1.5, middle + 1.5, None if size is None else math.log(size))
    allow(POINTING, 0, -width, width, 0 if lobe.one_sided or "pointing" in fixed else None)
    allow(PEAK, 0, -20, 20, fixed["peak_db"] - lobe.peak_db if "peak_db" in fixed else None)
    floor = max(fixed["noise_floor_db"] - lobe.peak_db, NO_FLOOR_DB) if "noise_floor_db" in fixed else None
    lowest = max(levels.min() - 40, NO_FLOOR_DB)
    if floor is None and lobe.alone:
        floor = lowest  # A free floor would trade against the beamwidth.
    allow(FLOOR, min(np.percentile(levels, 10) - 1, -10), lowest, -3, floor)
    allow(SHAPE, taper.low, taper.low, taper.high, None)
    allow(EXPONENT, taper.n, 0, MAX_EXPONENT, None if options.free_exponent else taper.n)

    starts = []
    # A steep taper with next to no pedestal has a valley of its own.
    for share in (0.3, 0.06, 0.004, 0.7) if taper.low < taper.high else (0,):
        start = centre.copy()
        start[SHAPE] += share * (taper.high - taper.low)
        if row == NO_ROW:
            start[SIZE] += math.log(_rough_k(family, taper, start[SHAPE]) / 70)
        starts.append(np.clip(start, lower, upper))
    is_real = options.free_exponent or taper.n not in range(len(family.tapers))
    return Candidate(Model(family, is_real), row, tied, lower, upper, starts)


def _rough_k(family: Family, taper: _Taper, pedestal: float) -> float:
    """K to a few per cent, from the second moment of the illumination, which sets the lobe's curvature."""
    radius = np.linspace(0.005, 0.995, 100)
    is_circular = family.name == "circular"
    shape = 1 - radius**2 if is_circular else np.cos(np.pi / 2 * radius)
    area = radius if is_circular else np.ones_like(radius)
    lit = area * (pedestal + (1 - pedestal) * shape**taper.n)
    ratio = np.average(radius**2, weights=area) / np.average(radius**2, weights=lit)
    return family.tapers[0].k * float(ratio) ** 0.5
