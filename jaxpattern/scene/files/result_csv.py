"""Results as CSV."""

from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np

from jaxpattern.io.writing.spreadsheet import as_text
from jaxpattern.scene.engine.interference import Links
from jaxpattern.scene.model.sampling import Sampling
from jaxpattern.scene.model.scene import Scene
from jaxpattern.scene.study.plain_data import csv_table
from jaxpattern.scene.study.results import Study
from jaxpattern.scene.study.site_map import SiteMap


def series_csv(study: Study) -> bytes:
    """A row per instant or trial, with two columns per receiver."""
    header, instants = _instants(study.sampling)
    columns = []
    for result in study.receivers:
        header += [as_text(f"{result.name} {kind}") for kind in ("i_n_db", "single_entry_db")]
        columns += [result.series_db, result.single_entry_series_db]
    return csv_table(
        header,
        ([*instant, *map(_level, levels)] for instant, *levels in zip(instants, *columns, strict=True)),
    )


def cdf_csv(study: Study) -> bytes:
    """A row per receiver and level."""
    rows = (
        [as_text(result.name), _level(level), f"{share:.9g}"]
        for result in study.receivers
        for level, share in zip(*result.cdf(), strict=True)
    )
    return csv_table(["receiver", "i_n_db", "share_at_or_below"], rows)


def links_csv(scene: Scene, budgets: Links, times: Sequence[float] | None = None) -> bytes:
    """A row per instant, receiver and transmitter, for ``links(scene, times)``."""
    header, instants = _instants(scene.sampling, times)
    victims, sources = list(map(as_text, scene.receiver_names)), list(map(as_text, scene.transmitter_names))
    values = np.stack(budgets, axis=-1)
    rows = (
        [*instant, victim, source, *map(_level, budget)]
        for instant, at_instant in zip(instants, values, strict=True)
        for victim, at_victim in zip(victims, at_instant, strict=True)
        for source, budget in zip(sources, at_victim.tolist(), strict=True)
    )
    return csv_table([*header, "receiver", "transmitter", *Links._fields], rows)


def map_csv(site_map: SiteMap) -> bytes:
    """A row per site."""
    columns = site_map.columns()
    header, sites = list(columns), np.column_stack(list(columns.values()))
    return csv_table(header, ([*(f"{x:.10g}" for x in site[:3]), *map(_level, site[3:])] for site in sites))


def _instants(sampling: Sampling, times: Any = None) -> tuple[list[str], Iterable[list[str]]]:
    times = sampling.times() if times is None else times
    if sampling.trials:
        return ["trial", "time_s"], ([str(trial), f"{time:.12g}"] for trial, time in enumerate(times))
    return ["time_s"], ([f"{time:.12g}"] for time in times)


def _level(value: Any) -> str:
    return f"{value:.4f}"
