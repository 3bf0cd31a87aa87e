"""A whole study: every instant of a scene, reduced to statistics and checked for what might mislead."""

from collections.abc import Iterable
from typing import Any

import numpy as np

from jaxpattern.scene.engine.pieces import Levels, Pieces, Progress, reporting, strongest
from jaxpattern.scene.engine.sharding import Devices
from jaxpattern.scene.model import keys
from jaxpattern.scene.model.errors import SceneError, announced
from jaxpattern.scene.model.limits import require_values
from jaxpattern.scene.model.methods import Method
from jaxpattern.scene.model.scene import Scene, name_of, require_scene, total, with_offsets
from jaxpattern.scene.physics import scanning
from jaxpattern.scene.study import statistics
from jaxpattern.scene.study.criterion import Criterion, criteria_of
from jaxpattern.scene.study.inputs import understood
from jaxpattern.scene.study.margin import margin_of
from jaxpattern.scene.study.results import Contributor, ReceiverResult, Study
from jaxpattern.scene.study.warnings.collect import collect_warnings
from jaxpattern.special.numerics import is_traced

CONFIDENCE = 0.95


def run(
    scene: Scene,
    *,
    worst: int = 10,
    confidence: float = CONFIDENCE,
    progress: Progress = False,
    method: Method | None = None,
    devices: Devices = None,
    block_size: int | None = None,
) -> Study:
    """Evaluate a scene and summarise each receiver's I/N, in plain numbers. For gradients use `aggregate`.

    Args:
        scene: From `build` or `load`.
        worst: How many of the strongest transmitters to list for each receiver.
        confidence: The level of a Monte Carlo run's intervals.
        progress: True for a bar, or a function of the links done and the links in all.
        method: "auto", "direct" or "convolution", as for `aggregate`.
        devices: The devices that share the work, as for `aggregate`.
        block_size: How many links to evaluate at once, as for `aggregate`.

    Returns:
        A `Study`, with a `ReceiverResult` for each receiver. Its levels are I/N in dB.

    Example:
        >>> from jaxpattern import scene
        >>> mast = scene.transmitters(position_m=[0, 1000, 0], power_dbm=0, path_loss_db=120)
        >>> radar = scene.receivers(name="radar", position_m=[0, 0, 0], bandwidth_mhz=1)
        >>> study = scene.run(scene.build(frequency_mhz=1000, transmitters=mast, receivers=radar))
        >>> round(study["radar"].i_n_db["max"], 2)
        -6.02
    """
    require_concrete(scene)
    worst = keys.whole_number("worst", worst, 0)
    confidence = keys.one_number("confidence", confidence, keys.Range(0, 0.999999, is_open=True))
    values, sources = scene.sampling.count * total(scene.receivers), total(scene.transmitters)
    require_values(values, "instants times receivers", "take the instants or the receivers in parts")
    require_values(min(worst, sources) * total(scene.receivers), "the worst transmitters", "list fewer")
    results: list[ReceiverResult] = []
    repeats = _repeats(scene)
    with reporting(progress, values * sources) as advance:
        pieces = Pieces(scene, method, devices, block_size, advance)
        for first, group in with_offsets(scene.receivers):
            for criterion, levels in zip(
                criteria_of(group), pieces.levels(group, first + np.arange(group.count), worst), strict=True
            ):
                name = name_of(scene.receivers, len(results))
                require_finite(scene, name, levels)
                results.append(_result(scene, name, criterion, levels, worst, confidence, repeats))
    messages = announced([*collect_warnings(scene), *dict.fromkeys(_remarks(results))])
    return Study(results, messages, sources, scene.sampling, understood(scene, pieces.has_convolved), scene)


def require_concrete(scene: Scene) -> None:
    require_scene(scene)
    if is_traced(scene):
        raise SceneError("a study gives plain numbers: under jit, grad or vmap, use aggregate or links")


def _result(
    scene: Scene,
    name: str,
    criterion: Criterion,
    levels: Levels,
    worst: int,
    confidence: float,
    repeats: bool,
) -> ReceiverResult:
    is_above, step_s = levels.aggregate > criterion.threshold_db, scene.sampling.step_s
    lengths = statistics.event_lengths(is_above, repeats)
    summary = _summary(levels.aggregate)
    return ReceiverResult(
        name=name,
        i_n_db=summary,
        exceedance=float(is_above.mean()),
        worst_transmitters=[
            Contributor(
                name_of(scene.transmitters, index),
                float(levels.source_mean[index]),
                float(levels.source_peak[index]),
                min(1.0, float(10 ** ((levels.source_mean[index] - summary["mean"]) / 10))),
            )
            for index in strongest(levels.source_mean, worst).tolist()
        ],
        threshold_db=criterion.threshold_db,
        single_entry_db=_summary(levels.single_entry),
        events=len(lengths) if step_s else None,
        longest_event_s=float(f"{lengths.max(initial=0) * step_s:.12g}") if step_s else None,
        confidence=_intervals(levels.aggregate, is_above, confidence) if scene.sampling.trials else None,
        series_db=levels.aggregate,
        single_entry_series_db=levels.single_entry,
        margin=margin_of(name, levels.aggregate, criterion, scene, confidence, list(criterion.doubts(scene))),
    )


def _summary(series: np.ndarray) -> dict[str, float]:
    return {name: float(value) for name, value in statistics.summary(series).items()}


def _intervals(series: np.ndarray, is_above: np.ndarray, level: float) -> dict[str, Any]:
    ordered = np.sort(series)
    i_n_db = {"mean": statistics.mean_interval(series, level)} | {
        name: statistics.percentile_interval(ordered, percent, level)
        for name, percent in statistics.PERCENTILES.items()
    }
    exceedance = statistics.share_interval(int(is_above.sum()), len(series), level)
    return {"level": level, "i_n_db": i_n_db, "exceedance": exceedance}


def _repeats(scene: Scene) -> bool:
    """Whether the instant after the last would be the first again."""
    groups = scene.transmitters + scene.receivers
    if not scene.sampling.step_s or any(group.has(*keys.VELOCITY, "speed_m_s") for group in groups):
        return False
    cycles = (
        scene.sampling.count * scene.sampling.step_s / np.concatenate(list(map(scanning.periods, groups)))
    )
    return bool(np.allclose(cycles, np.rint(cycles), rtol=0, atol=1e-5))


def require_finite(scene: Scene, receiver: str, levels: Levels) -> None:
    for index in np.flatnonzero(~(levels.source_mean < np.inf))[:1]:
        raise no_finite_value(scene, index, receiver)


def no_finite_value(scene: Scene, source: int, receiver: str) -> SceneError:
    return SceneError(
        f"the link from transmitter {name_of(scene.transmitters, source)!r} to receiver {receiver!r} has no "
        "finite value: the two are in one place at some instant, or a gain or loss is NaN or infinite"
    )


def _remarks(results: list[ReceiverResult]) -> Iterable[str]:
    # Without a percent, a study may be run for its statistics alone. Its verdict then says what it rests on.
    judged = (result.margin for result in results if result.margin and result.margin.percent)
    yield from (doubt for margin in judged for doubt in margin.warnings)
    if silent := [result.name for result in results if result.i_n_db["max"] == -np.inf]:
        others = f" and {len(silent) - 1} more" if len(silent) > 1 else ""
        yield (
            f"No power reaches receiver {silent[0]!r}{others}: check that some transmitter is active and "
            "overlaps its band."
        )
