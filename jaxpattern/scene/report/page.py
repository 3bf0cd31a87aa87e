"""A study and its answers, laid out for the templates."""

from collections.abc import Iterator, Mapping, Sequence
from typing import Any

from jaxpattern.html import Table, embedded, fill, readable_inputs, versions
from jaxpattern.scene import summary
from jaxpattern.scene.answers.offset import FrequencyOffset
from jaxpattern.scene.answers.question import scene_of
from jaxpattern.scene.model.errors import SceneError
from jaxpattern.scene.model.scene import Scene
from jaxpattern.scene.model.stations import Stations
from jaxpattern.scene.report.assumptions import antenna_sources, assumptions
from jaxpattern.scene.study.answer import Answer
from jaxpattern.scene.study.results import Study

_LONGEST_LIST_ON_PAGE = 200
_MOST_ANTENNAS_DRAWN = 8


def study_fragment(study: Study) -> str:
    return fill(__package__, "fragment.html", **_results(study), warnings=study.warnings)


def answer_fragment(answer: Answer) -> str:
    rows = summary.answer_table(answer)
    return fill(
        __package__,
        "fragment.html",
        verdicts=[answer],
        details=rows and _table(rows),
        warnings=answer.warnings,
    )


def study_page(
    study: Study, answers: Sequence[Answer], title: str, settings: Mapping[str, Any] | None = None
) -> str:
    """`settings` are the command's options, to be listed."""
    # Matplotlib loads only for a page: a notebook's cell has no figures.
    from jaxpattern.scene.plots.antennas import plot_antennas
    from jaxpattern.scene.plots.maps import plot_sites

    answers = [answers] if isinstance(answers, Answer) else list(answers)
    if strangers := [one for one in answers if not isinstance(one, Answer)]:
        raise SceneError(f"answers must be results such as separation_distance's, not {strangers[0]!r:.40}")
    scene, results = scene_of(study), _results(study)
    groups = list(_groups(study, scene))
    drawn = [(name, group) for name, _, group in groups if group.antenna is not None][:_MOST_ANTENNAS_DRAWN]
    terrain = scene.propagation and scene.propagation.terrain
    tiles = [source.path for source in terrain.mosaic.sources] if terrain else []
    return fill(
        __package__,
        "page.html",
        **results | {"verdicts": results["verdicts"] + answers},
        title=f"Sharing study: {title}" if title else "Sharing study",
        answers=[shown for one in answers if (shown := _answer(one))["table"]],
        levels_image=embedded(study.plot()),
        map_image=embedded(plot_sites(scene, answers)),
        antennas_image=embedded(plot_antennas(drawn)) if drawn else None,
        antennas=Table(["Stations", "Antenna", "Source"], [], [_antenna_row(*one) for one in groups]),
        assumptions=Table(["Topic", "Assumption", "Source"], [], assumptions(study, scene)),
        stations=[(name, _key_lines(echo)) for name, echo, _ in groups],
        warnings=list(dict.fromkeys([*study.warnings, *(text for one in answers for text in one.warnings)])),
        inputs=list(readable_inputs([*scene.files, *tiles])),
        settings=settings or {},
        versions=versions("matplotlib"),
    )


def _results(study: Study) -> dict[str, Any]:
    shown = summary.worst_receivers(study)
    return {
        "description": summary.describe(study),
        "verdicts": [result.margin for result in shown if result.margin],
        "failing": sum(summary.margin_db(result) < 0 for result in study.receivers),
        "overview": _table(summary.overview(study)) if len(shown) < len(study.receivers) else None,
        "receivers": [
            {
                "name": result.name,
                "exceedance": summary.exceedance(result),
                "statistics": _table(summary.statistics_table(result)),
                "worst": _table(summary.worst_table(result)),
            }
            for result in shown
        ],
    }


def _answer(answer: Answer) -> dict[str, Any]:
    rows = summary.answer_table(answer, _LONGEST_LIST_ON_PAGE)
    return {
        "title": f"{answer.kind.replace('_', ' ').capitalize()} for {answer.receiver}",
        "table": rows and _table(rows),
        "method": summary.answer_method(answer),
        "image": embedded(answer.plot()) if isinstance(answer, FrequencyOffset) else None,
    }


def _table(rows: summary.Rows) -> Table:
    return Table(rows[0], rows[0][1:], rows[1:])


def _groups(study: Study, scene: Scene) -> Iterator[tuple[str, dict[str, Any], Stations]]:
    """Each group's title, its echo in the study's inputs, and its stations."""
    for groups in (scene.receivers, scene.transmitters):
        for group, echo in zip(groups, study.inputs[f"{groups[0].role}s"], strict=True):
            yield summary.group_title(group.role, echo), echo, group


def _antenna_row(title: str, echo: dict[str, Any], group: Stations) -> list[str]:
    words = summary.describe_antenna(echo["antenna"])
    if group.antenna is None:
        return [title, words, ""]
    first = "The first is" if any(group.varying) else "It is"
    return [title, f"{words}. {first} {group.take(0).antenna!r}.", "; ".join(antenna_sources(group))]


def _key_lines(echo: dict[str, Any]) -> list[str]:
    curves = [f"{key}, in MHz and dB: {points}" for key, points in echo.items() if isinstance(points, list)]
    return [*summary.group_keys(echo), *curves]
