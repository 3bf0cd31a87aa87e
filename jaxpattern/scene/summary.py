"""A study and its answers as sentences and tables, for a terminal and for the report."""

import io
import math
from collections.abc import Callable, Iterator
from typing import Any

from rich import box
from rich.console import Console
from rich.table import Table

from jaxpattern.scene.answers.move_list import MoveList
from jaxpattern.scene.answers.offset import FrequencyOffset
from jaxpattern.scene.answers.separation import Separation, in_km, kilometres
from jaxpattern.scene.model.keys import CHOICES
from jaxpattern.scene.study.answer import Answer
from jaxpattern.scene.study.inputs import PLACE, RADIO
from jaxpattern.scene.study.results import ReceiverResult, Study
from jaxpattern.scene.study.statistics import STATISTICS

# With more receivers than this, each gets one line.
_MOST_IN_DETAIL = 6

# A table's header, then its rows.
Rows = list[list[str]]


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
    for block in [b for one in study.receivers for b in _detail(one)] if is_detailed else [overview(study)]:
        if isinstance(block, str):
            console.print(shown(block), soft_wrap=True)
        else:
            print_table(console, block, shown)


def print_table(console: Console, content: Rows, shown: Callable[[str], str]) -> None:
    table = Table(box=box.SIMPLE_HEAD, show_edge=False)
    for index, title in enumerate(content[0]):
        table.add_column(title, justify="right" if index else "left", overflow="fold")
    for row in content[1:]:
        table.add_row(*map(shown, row))
    console.print()
    console.print(table)


def worst_receivers(study: Study) -> list[ReceiverResult]:
    """Those that are shown in detail, in their own order: all, or of many those with the least margin."""
    worst = sorted(study.receivers, key=margin_db)[:_MOST_IN_DETAIL]
    return [result for result in study.receivers if result in worst]


def margin_db(result: ReceiverResult) -> float:
    return result.margin.margin_db if result.margin else result.threshold_db - result.i_n_db["max"]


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
    if inputs.get("random_activity"):
        yield "In each trial a transmitter is on with the probability of its activity."
    if "judged_power" in inputs:
        yield f"Pulses are judged by their {inputs['judged_power']} power."
    if inputs["method"] == "convolution":
        yield "Fixed transmitters are summed by convolution, within 0.01 dB of the direct sum."
    for role in ("receiver", "transmitter"):
        groups = inputs[f"{role}s"]
        for group in groups[:_MOST_IN_DETAIL]:
            yield f"{group_title(role, group)}: {describe_antenna(group['antenna'])}"
            yield from (f"  {line}" for line in group_keys(group))
        if rest := sum(group["count"] for group in groups[_MOST_IN_DETAIL:]):
            yield f"And {_counted(rest, f'more {role}')}."


def group_title(role: str, group: dict[str, Any]) -> str:
    others = f" and {group['count'] - 1:,} more" if group["count"] > 1 else ""
    return f"{role.capitalize()} {group['name']}{others}"


def group_keys(group: dict[str, Any]) -> Iterator[str]:
    """A line for its radio, one for its place and one for its aim."""
    aim = [key for key in group["values"] if key not in RADIO + PLACE]
    for topic in (RADIO, PLACE, aim):
        values = [f"{key} {_span(ends)}" for key, ends in group["values"].items() if key in topic]
        values += ["random_azimuth"] * (topic is aim and group["random_azimuth"])
        values += [f"{key} {group[key]}" for key in CHOICES if topic is RADIO and key in group]
        if values:
            yield ", ".join(values)


def describe_antenna(antenna: dict[str, Any] | None) -> str:
    if antenna is None:
        return "no antenna, so 0 dBi all round"
    words = f"{antenna['type']} antenna of {_span(antenna['peak_gain_dbi'])} dBi"
    for plane in ("azimuth", "elevation"):
        if math.isfinite((ends := antenna[f"{plane}_beamwidth_deg"])[0]):
            words += f", {_span(ends)}° wide in {plane}"
    return words


def _span(ends: list[float]) -> str:
    return " to ".join(dict.fromkeys(f"{end:z.7g}" for end in ends))


def _detail(result: ReceiverResult) -> Iterator[str | Rows]:
    yield f"\n{result.name}: {exceedance(result)}"
    if result.margin:
        yield result.margin.verdict
    yield statistics_table(result)
    if result.worst_transmitters:
        yield worst_table(result)


def exceedance(result: ReceiverResult) -> str:
    words = f"I/N is above {result.threshold_db:g} dB for {_percent(result.exceedance)} of the time"
    if result.confidence:
        shares = *result.confidence["exceedance"], result.confidence["level"]
        words += " ({} to {}, with {} confidence)".format(*map(_percent, shares))
    if result.events:
        words += f", in {_counted(result.events, 'event')} of up to {result.longest_event_s:g} s"
    return words


def statistics_table(result: ReceiverResult) -> Rows:
    rows = [["I/N, dB", *STATISTICS], ["aggregate", *map(_level, result.i_n_db.values())]]
    if result.confidence:
        level, intervals = _percent(result.confidence["level"]), result.confidence["i_n_db"]
        for side, word in enumerate(("from", "to")):
            rows.append([f"  {level}: {word}", "", *(_level(ends[side]) for ends in intervals.values())])
    return [*rows, ["single entry", *map(_level, result.single_entry_db.values())]]


def worst_table(result: ReceiverResult) -> Rows:
    return [["worst transmitters", "mean I/N, dB", "max I/N, dB", "share"]] + [
        [one.name, _level(one.mean_i_n_db), _level(one.max_i_n_db), _percent(round(one.share, 6))]
        for one in result.worst_transmitters
    ]


def overview(study: Study) -> Rows:
    return [["I/N, dB", *STATISTICS, "exceedance", "margin", "worst"]] + [
        [
            result.name,
            *map(_level, result.i_n_db.values()),
            _percent(result.exceedance),
            _level(margin_db(result)),
            result.worst_transmitters[0].name if result.worst_transmitters else "",
        ]
        for result in study.receivers
    ]


def answer_table(answer: Answer, longest_list: int = 10) -> Rows | None:
    """What an answer holds beyond its verdict, if anything."""
    if isinstance(answer, Separation) and answer.distance_m and len(answer.bearings_deg) > 1:
        # The sectors run down four columns, so that the usual 36 take nine lines.
        cells = [
            [f"{one:.4g}°", f"{in_km(far):.2f}"]
            for one, far in zip(answer.bearings_deg, answer.distances_m, strict=True)
        ]
        height = math.ceil(len(cells) / 4)
        width = math.ceil(len(cells) / height)
        cells += [["", ""]] * (height * width - len(cells))
        return [
            ["bearing", "km"] * width,
            *([x for cell in cells[row::height] for x in cell] for row in range(height)),
        ]
    if isinstance(answer, MoveList) and answer.stations:
        rows = [
            [name, _level(level)]
            for name, level in zip(answer.stations[:longest_list], answer.i_n_db, strict=False)
        ]
        rest = len(answer.stations) - len(rows)
        return [["turn off", "I/N in the beam, dB"], *rows, *[[f"and {rest:,} more", ""]] * bool(rest)]
    if isinstance(answer, FrequencyOffset):
        return [["offset, MHz", "margin, dB", "separation distance"]] + [
            [f"{offset:.6g}", _level(margin), "at least " * (not is_met) + kilometres(distance)]
            for offset, margin, distance, is_met, *_ in zip(*answer.columns().values(), strict=True)
        ]
    return None


def answer_method(answer: Answer) -> str:
    """How to read an answer's table."""
    if isinstance(answer, MoveList):
        method = f"The {answer.pointings:,} pointing(s) that were judged"
        if answer.step_deg is None:
            return f"{method} are all that the scene has. The strongest stations come first."
        return (
            f"{method} are {answer.step_deg:.3g}° apart, and {answer.allowance_db:.3f} dB is allowed for the "
            "beam between two of them. The strongest stations come first."
        )
    if isinstance(answer, FrequencyOffset):
        return f"The offset runs from the receiver's centre frequency to the nearest one {answer.side} it."
    return (
        "The criterion also holds with these radii, one for each sector of bearing, in place of the circle. "
        "They are for this scene's stations: a radius of 0 does not clear a sector for new ones."
    )


def print_answer(console: Console, answer: Answer, shown: Callable[[str], str]) -> None:
    console.print(shown(f"\n{answer.receiver}: {answer.verdict}"), soft_wrap=True)
    if rows := answer_table(answer):
        print_table(console, rows, shown)


def _level(value: float) -> str:
    return f"{value:.2f}" if math.isfinite(value) else "-"


def _percent(share: float) -> str:
    # Short of all, a share must not round to 100%.
    return f"{100 * share:.{3 if share < 0.999 else 8}g}%"


def _counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'s' * (count != 1)}"
