"""A study as tables for a terminal."""

import io
import math
from collections.abc import Callable, Iterator
from typing import Any

from rich import box
from rich.console import Console
from rich.table import Table

from jaxpattern.scene.model.keys import CHOICES
from jaxpattern.scene.study.inputs import PLACE, RADIO
from jaxpattern.scene.study.results import ReceiverResult, Study
from jaxpattern.scene.study.statistics import STATISTICS

# With more receivers than this, each gets one line.
_MOST_IN_DETAIL = 6


def as_text(study: Study) -> str:
    buffer = io.StringIO()
    # Left to itself, rich writes to a notebook's cell instead of the buffer, and in colour under FORCE_COLOR.
    plain: dict[str, Any] = {"force_jupyter": False, "color_system": None, "highlight": False}
    print_study(Console(file=buffer, width=100, markup=False, emoji=False, **plain), study)
    return "\n".join([*map(str.rstrip, buffer.getvalue().splitlines()), *study.warnings])


def print_study(console: Console, study: Study, shown: Callable[[str], str] = str) -> None:
    """``shown`` makes any text fit for the console, whose markup must be off."""
    console.print(shown(describe(study)), soft_wrap=True)
    for line in _echo(study.inputs) if study.inputs else ():
        console.print(shown(line), soft_wrap=True)
    is_detailed = len(study.receivers) <= _MOST_IN_DETAIL
    for block in (
        (block for one in study.receivers for block in _detail(one)) if is_detailed else [_overview(study)]
    ):
        if isinstance(block, str):
            console.print(shown(block), soft_wrap=True)
            continue
        header, *rows = block
        table = Table(box=box.SIMPLE_HEAD, show_edge=False)
        for index, title in enumerate(header):
            table.add_column(title, justify="right" if index else "left", overflow="fold")
        for row in rows:
            table.add_row(*map(shown, row))
        console.print()
        console.print(table)


def describe(study: Study) -> str:
    sampling = study.sampling
    when = "at one instant"
    if sampling.trials:
        when = f"in {_counted(sampling.trials, 'trial')} with seed {sampling.seed}"
    elif sampling.step_s:
        when = f"at {_counted(sampling.count, 'instant')}, {sampling.step_s:g} s apart"
    sources = _counted(study.transmitter_count, "transmitter")
    return f"{sources} into {_counted(len(study.receivers), 'receiver')} {when}"


def _echo(inputs: dict[str, Any]) -> Iterator[str]:
    """What the scene was understood to be, a group of stations at a time."""
    refraction = f" with k_factor {inputs['k_factor']:.4g}" if inputs["k_factor"] else ""
    yield f"Earth: {inputs['earth']}{refraction}. Path loss: {inputs['path_loss']}."
    if "loss_percentile" in inputs:
        yield f"Random losses are at their percentile {inputs['loss_percentile']:g}."
    if inputs["method"] == "convolution":
        yield "Fixed transmitters are summed by convolution, within 0.01 dB of the direct sum."
    for role in ("receiver", "transmitter"):
        groups = inputs[f"{role}s"]
        for group in groups[:_MOST_IN_DETAIL]:
            others = f" and {group['count'] - 1:,} more" if group["count"] > 1 else ""
            yield f"{role.capitalize()} {group['name']}{others}: {_antenna(group['antenna'])}"
            aim = [key for key in group["values"] if key not in RADIO + PLACE]
            for topic in (RADIO, PLACE, aim):
                values = [f"{key} {_span(ends)}" for key, ends in group["values"].items() if key in topic]
                values += ["random_azimuth"] * (topic is aim and group["random_azimuth"])
                values += [f"{key} {group[key]}" for key in CHOICES if topic is RADIO and key in group]
                if values:
                    yield "  " + ", ".join(values)
        if rest := sum(group["count"] for group in groups[_MOST_IN_DETAIL:]):
            yield f"And {_counted(rest, f'more {role}')}."


def _antenna(antenna: dict[str, Any] | None) -> str:
    if antenna is None:
        return "no antenna, so 0 dBi all round"
    words = f"{antenna['type']} antenna of {_span(antenna['peak_gain_dbi'])} dBi"
    for plane in ("azimuth", "elevation"):
        if math.isfinite((ends := antenna[f"{plane}_beamwidth_deg"])[0]):
            words += f", {_span(ends)}° wide in {plane}"
    return words


def _span(ends: list[float]) -> str:
    return " to ".join(dict.fromkeys(f"{end:z.7g}" for end in ends))


def _detail(result: ReceiverResult) -> Iterator[Any]:
    share = _percent(result.exceedance)
    verdict = f"\n{result.name}: I/N is above {result.threshold_db:g} dB for {share} of the time"
    rows = [["I/N, dB", *STATISTICS], ["aggregate", *map(_level, result.i_n_db.values())]]
    if result.confidence:
        level, intervals = _percent(result.confidence["level"]), result.confidence["i_n_db"]
        verdict += " ({} to {}, with {} confidence)".format(
            *map(_percent, result.confidence["exceedance"]), level
        )
        for side, word in enumerate(("from", "to")):
            rows.append([f"  {level}: {word}", "", *(_level(ends[side]) for ends in intervals.values())])
    if result.events:
        verdict += f", in {_counted(result.events, 'event')} of up to {result.longest_event_s:g} s"
    yield verdict
    yield [*rows, ["single entry", *map(_level, result.single_entry_db.values())]]
    if result.worst_transmitters:
        yield [["worst transmitters", "mean I/N, dB", "max I/N, dB", "share"]] + [
            [one.name, _level(one.mean_i_n_db), _level(one.max_i_n_db), _percent(one.share)]
            for one in result.worst_transmitters
        ]


def _overview(study: Study) -> list[list[str]]:
    return [["I/N, dB", *STATISTICS, "exceedance", "worst"]] + [
        [
            result.name,
            *map(_level, result.i_n_db.values()),
            _percent(result.exceedance),
            result.worst_transmitters[0].name if result.worst_transmitters else "",
        ]
        for result in study.receivers
    ]


def _level(value: float) -> str:
    return f"{value:.2f}" if math.isfinite(value) else "-"


def _percent(share: float) -> str:
    # Short of all, a share must not round to 100%.
    return f"{100 * share:.{3 if share < 0.999 else 8}g}%"


def _counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'s' * (count != 1)}"
