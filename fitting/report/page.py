"""Fits, masks and checks as HTML."""

import json
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from fitting.masks import MaskCheck, check_mask, fit_mask
from fitting.masks.check import peak_mask_of
from fitting.report.equations import equations
from fitting.report.summary import Section, check_lines, headline, is_reliable, sections
from fitting.report.tables import overview_table, parameter_table
from fitting.results.batch import BatchResult
from fitting.results.fit import FitResult
from fitting.results.wording import FitWarning, codes, in_shell_words
from jaxpattern.html import Input, embedded, fill, versions
from jaxpattern.io import Cut, Note


@dataclass(frozen=True)
class Entry:
    """One result in a report.

    Attributes:
        name: Its heading, such as the name of the file that was fitted.
        result: A fit, mask, check, antenna fit or batch; or the text of its failure.
        figure: A matplotlib figure to show with it, if any.
        notes: The notes from reading its file.
        in_shell: Whether advice names the command's options in place of Python's.
    """

    name: str
    result: Any
    figure: Any = None
    notes: Sequence[str] = ()
    in_shell: bool = False

    @property
    def verdict(self) -> str:
        """The result's verdict, if it has one."""
        verdict = self._worded(getattr(self.result, "verdict", ""))
        is_doubted = verdict and any(_as_note(note).is_warning for note in self.notes)
        return f"First settle the warning on how the file was read. {verdict}" if is_doubted else verdict

    @property
    def plain_notes(self) -> list[str]:
        """The notes that are not the reader's warnings."""
        return [note for note in self.notes if not _as_note(note).is_warning]

    @property
    def warnings(self) -> list[str]:
        """The result's warnings, then the reader's."""
        own = () if isinstance(self.result, str | BatchResult) else self.result.warnings
        read = [note for note in map(_as_note, self.notes) if note.is_warning]
        return [
            *(FitWarning(self._worded(text), code) for text, code in zip(own, codes(own), strict=True)),
            *(FitWarning(note.message, codes([note])[0]) for note in read),
        ]

    def _worded(self, text: str) -> str:
        return in_shell_words(text) if self.in_shell else text


def _as_note(text: str) -> Note:
    """A note's record, also if the caller passed only its text."""
    if isinstance(text, Note):
        return text
    return Note(text.replace("WARNING: ", ""), "warning" if "WARNING: " in text else "remark")


def result_html(result: Any) -> str:
    """A fit, mask, check, antenna fit or batch as a fragment of HTML, which is how a notebook shows it.

    Args:
        result: What `fit` or one of its like returned.

    Returns:
        One `div` element that carries its own style.

    Example:
        >>> import fitting, jaxpattern as jp
        >>> result_html(fitting.fit(jp.read_cut("examples/simulated_azimuth.csv"))).split()[0]
        '<div'
    """
    return fill(__package__, "fragment.html", entry=_view(Entry("", result), with_masks=False))


def page_html(
    entries: Iterable[Entry], inputs: Iterable[Input] = (), settings: Mapping[str, Any] | None = None
) -> str:
    """A whole report on one or more results, with a mask check for each fitted cut.

    Args:
        entries: An `Entry` for each result.
        inputs: An `Input` for each file that the results rest on.
        settings: The options that the results were made with, by name, to be listed.

    Returns:
        The HTML of one page that needs no other file. Save it as UTF-8.

    Example:
        >>> import fitting, jaxpattern as jp
        >>> result = fitting.fit(jp.read_cut("examples/simulated_azimuth.csv"))
        >>> "Pattern report: sample" in page_html([Entry("sample", result)])
        True
    """
    views, overview = [], []
    used: dict[str, str] = {}
    for entry in entries:
        views.append(_view(entry, with_masks=True))
        overview.append((entry.name, entry.result))
        if not isinstance(entry.result, str | BatchResult):
            used |= equations(entry.result)
    is_comparable = len(views) > 1 and not any(isinstance(r, MaskCheck | BatchResult) for _, r in overview)
    subject = views[0]["name"] if len(views) == 1 else f"{len(views)} files"
    return fill(
        __package__,
        "page.html",
        title=f"Pattern report: {subject}",
        entries=views,
        overview=overview_table(overview) if is_comparable else None,
        equations=used,
        inputs=list(inputs),
        settings=settings or {},
        versions=versions("optax", "matplotlib"),
    )


def _view(entry: Entry, with_masks: bool) -> dict[str, Any]:
    result = entry.result
    if isinstance(result, str):
        return {"name": entry.name, "headline": f"Failed: {result}", "good": False, "failed": True}
    image = None if entry.figure is None else embedded(entry.figure)
    is_batch = isinstance(result, BatchResult)
    saved = result.to_dict().get("pattern") if with_masks and not is_batch else None
    return {
        "name": entry.name,
        "headline": headline(result),
        "good": result.covered
        if isinstance(result, MaskCheck)
        else bool(result.converged.all() if is_batch else is_reliable(result)),
        "failed": False,
        "verdict": entry.verdict,
        "warnings": list(zip(entry.warnings, codes(entry.warnings), strict=True)),
        "notes": entry.plain_notes,
        "image": image,
        "sections": [*sections(result), *(_mask_sections(result) if with_masks else ())],
        "saved": saved and json.dumps(saved),
    }


def _mask_sections(result: Any, where: str = "") -> Iterator[Section]:
    """The fitted model's own mask against the data, and the mask that does cover them."""
    for plane, fit in getattr(result, "cuts", {}).items():
        yield from _mask_sections(fit, f" in {plane}")
    if not isinstance(result, FitResult) or result.model == "mask" or result.data is None:
        return
    data, mask = (result.data.angles, result.data.gain_db), peak_mask_of(result.pattern)
    elevation = result.details.get("elevation_deg")
    if mask is None:
        lines = ["The Recommendation's tables have no mask for this model's sidelobe level."]
    else:
        check = check_mask(
            data, mask, pointing=result.origin, peak_db=result.params["peak_db"], elevation_deg=elevation
        )
        subject = "curve" if mask is result.pattern else "M.1851 peak mask"
        verdict = "covers" if check.covered else "does NOT cover"
        lines = [
            f"The fitted model's {subject} {verdict} the points that were fitted.",
            *check_lines(check)[:-1],
        ]
    covering = fit_mask(
        Cut(*data, unit=result.unit),
        model=result.model if result.model in ("rectangular", "circular") else "auto",
        elevation_deg=elevation,
    )
    yield Section(f"Mask check{where}", lines=[*lines, covering.standard_verdict])
    yield Section(f"Tightest mask over those points{where}", parameter_table(covering), [headline(covering)])
