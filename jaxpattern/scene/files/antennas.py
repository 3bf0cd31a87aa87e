"""The antennas of a scene file: written out, or read from saved models, fit results and pattern files."""

import inspect
import json
from pathlib import Path
from typing import Any

from jaxpattern.io import read_cut
from jaxpattern.io.errors import PatternFileError
from jaxpattern.io.reading.text.files import read_text
from jaxpattern.patterns.model import CutModel
from jaxpattern.patterns.tabulated import tabulated
from jaxpattern.scene.files.document import Document, PlacedError
from jaxpattern.scene.model.errors import SceneError, refuse_unknown
from jaxpattern.scene.model.group_antenna import as_group_antenna
from jaxpattern.serialization import from_dict, require_shallow


def definition(document: Document, written: Any, slot: str = "antenna") -> Any:
    """What ``from_dict`` takes, with every ``{ file = … }`` read. A pattern file gives a model itself."""
    if not isinstance(written, dict):
        return written
    require_shallow(written)
    items = {key: definition(document, value, key) for key, value in written.items()}
    if "file" not in items:
        return items
    path = document.resolve("file", items.pop("file"))
    saved = _saved_model(path)
    if saved is None:
        return _measured(document, path, slot, items)
    fitted_as = saved.get("envelope", "peak")
    if saved["type"] in ("custom_mask", "piecewise_mask") and items.get("envelope", fitted_as) != fitted_as:
        note = (
            f"This mask keeps its {fitted_as} levels whatever envelope says. "
            f"For others, fit it again with --mask {items['envelope']}."
        )
        document.note(path, [note])
    return saved | items


def make_antenna(described: Any) -> Any:
    if not isinstance(described, dict) and not callable(described):
        raise SceneError(f"an antenna is a section with a type or a file, not {described!r:.40}", "antenna")
    try:
        model = from_dict(described) if isinstance(described, dict) else described
        if isinstance(model, CutModel):
            raise SceneError(
                "this is one cut, and a station needs a whole antenna: write "
                '{ type = "revolved", cut = ..., gain = ... } for a dish, or '
                '{ type = "summed", azimuth = ..., elevation = ..., gain = ... }',
                "antenna",
            )
        return as_group_antenna(model)
    except TypeError as error:
        raise SceneError(f"the antenna has a value of the wrong kind ({error})", "antenna") from None
    except (OverflowError, MemoryError):
        raise SceneError("the antenna has a number that is too large to compute with", "antenna") from None


def with_parameters(described: Any, parameters: dict[str, Any]) -> Any:
    """A definition with values set at dotted paths, such as "azimuth.beamwidth"."""
    for path, value in parameters.items():
        if not isinstance(described, dict):
            raise SceneError(
                f"a column sets the antenna's {path}, but the row has no such antenna", "antenna"
            )
        key, _, rest = path.partition(".")
        described = described | {key: with_parameters(described.get(key), {rest: value}) if rest else value}
    return described


def _saved_model(path: Path) -> dict[str, Any] | None:
    """The model in a JSON file, or None for a file of any other kind."""
    try:
        text = read_text(path)[0]
    except PatternFileError:
        return None  # A workbook, or a fault that the pattern reader reports.
    if path.suffix.lower() != ".json" and not text.lstrip().startswith("{"):
        return None
    try:
        saved = json.loads(text)
    except (ValueError, RecursionError) as error:
        raise PlacedError(f"{path}: not valid JSON: {error}") from None
    if isinstance(saved, dict) and "type" not in saved:
        saved = saved.get("pattern")
    if not isinstance(saved, dict) or "type" not in saved:
        raise PlacedError(f"{path}: holds no model; save one with `jaxpattern fit -o` or `--json`")
    return saved


def _measured(document: Document, path: Path, slot: str, options: dict[str, Any]) -> Any:
    from jaxpattern.io.reading.antenna import load_antenna

    options = {key: tuple(value) if isinstance(value, list) else value for key, value in options.items()}
    known = [name for name in inspect.signature(read_cut).parameters if name != "path"]
    if slot == "antenna":
        refuse_unknown(options, [*(name for name in known if name != "plane"), "gain"])
        antenna, notes = load_antenna(path, **options)
        document.note(path, notes)
        return antenna
    refuse_unknown(options, known)
    cut = read_cut(path, **options)
    if "plane" not in options and {slot, cut.plane} == {"azimuth", "elevation"}:
        cut = read_cut(path, plane=slot, **options)
    document.note(path, cut.notes)
    return tabulated(cut.angles, cut.gain_db)
