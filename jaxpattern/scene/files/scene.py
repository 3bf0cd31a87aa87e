"""A whole scene file."""

import dataclasses
import os
from pathlib import Path
from typing import Any

import numpy as np

from jaxpattern.io.errors import PatternFileError
from jaxpattern.scene.files.antennas import definition, make_antenna
from jaxpattern.scene.files.document import Document, PlacedError, as_section
from jaxpattern.scene.files.groups import Placed, read_groups
from jaxpattern.scene.files.propagation import read_propagation
from jaxpattern.scene.files.tables import read_losses
from jaxpattern.scene.model import keys
from jaxpattern.scene.model.errors import SceneError, refuse_unknown
from jaxpattern.scene.model.limits import require_stations
from jaxpattern.scene.model.sampling import make_sampling
from jaxpattern.scene.model.scene import Scene, build, total, with_offsets

FORMAT_VERSION = 1
_ROLES = ("transmitter", "receiver")
_SETTINGS = ("frequency_mhz", "k_factor", "seed", "method", "earth_blocks", "loss_percentile", "judged_power")
# A section's keys, and those that it must have.
_SAMPLING = {
    "time": (("duration_s", "step_s"), ("duration_s", "step_s")),
    "monte_carlo": (("trials", "seed", "duration_s", "random_activity"), ("trials",)),
}


def load(path: str | os.PathLike[str]) -> Scene:
    """Read a scene from a TOML file.

    Args:
        path: The scene file. The tables, antennas and terrain that it names are found relative to it.

    Returns:
        A `Scene`, as `build` makes it.

    Raises:
        SceneError: Something is wrong in one of the files. The message names it, with the key or the line.

    Example:
        >>> from jaxpattern import scene
        >>> scene.load("examples/scene.toml").frequency_mhz
        2800.0
    """
    try:
        document = Document(Path(path))
        with document.section():
            scene = _read(document)
    except (PatternFileError, PlacedError) as error:
        raise SceneError(str(error), getattr(error, "key", None)) from None
    return dataclasses.replace(scene, notes=tuple(dict.fromkeys(document.notes)), files=tuple(document.files))


def _read(document: Document) -> Scene:
    data = as_section("the file", document.data)
    version = keys.whole_number("format_version", data.get("format_version", FORMAT_VERSION), 1)
    if version != FORMAT_VERSION:
        message = f"format_version is {version}, but this release reads {FORMAT_VERSION}: upgrade jaxpattern"
        raise SceneError(message, "format_version")
    refuse_unknown(
        data, ["format_version", *_SETTINGS, "path_loss", "propagation", *_SAMPLING, "antenna", *_ROLES]
    )
    for key in ("frequency_mhz", *_ROLES):
        if key not in data or data[key] == []:
            raise SceneError(
                f"there is no [[{key}]] section" if key in _ROLES else f"{key} is missing at the top"
            )
    settings = {key: data[key] for key in _SETTINGS if key in data} | _sampling(document, data)
    if "propagation" in data:
        # It is written either as a section or as one key at the top.
        with document.section("propagation" if document.has_section("propagation") else ""):
            settings["propagation"] = read_propagation(document, data["propagation"])
    antennas = {}
    for name, written in _antenna_sections(data).items():
        with document.section(f"antenna.{name}"):
            antennas[name] = definition(document, written)
            make_antenna(antennas[name])
    (sources, source_rows), (victims, _) = (_stations(document, data, role, antennas) for role in _ROLES)
    try:
        scene = build(
            transmitters=[group for group, *_ in sources],
            receivers=[group for group, *_ in victims],
            **settings,
        )
    except SceneError as error:
        raise _at_row(error, sources) from None
    loss = data.get("path_loss")
    if isinstance(loss, str):
        path = document.resolve("path_loss", loss)
        loss = read_losses(document, path, scene.transmitter_names, source_rows, scene.receiver_names)
    elif loss is not None:
        loss = scene.replace(path_loss=loss).path_loss[:, source_rows]
    return scene if loss is None else scene.replace(path_loss=loss)


def _sampling(document: Document, data: dict[str, Any]) -> dict[str, Any]:
    if all(name in data for name in _SAMPLING):
        raise SceneError("give either [time] or [monte_carlo], not both", "monte_carlo")
    for name, (known, required) in _SAMPLING.items():
        if name in data:
            section = as_section(name, data[name])
            with document.section(name):
                refuse_unknown(section, known)
                for key in (key for key in required if key not in section):
                    raise SceneError(f"{key} is missing")
                make_sampling(**section)
            return section
    return {}


def _antenna_sections(data: dict[str, Any]) -> dict[str, Any]:
    sections = data.get("antenna", {})
    if not isinstance(sections, dict) or not all(isinstance(section, dict) for section in sections.values()):
        raise SceneError("each antenna needs a section with a name, such as [antenna.radar]", "antenna")
    return sections


def _stations(
    document: Document, data: dict[str, Any], role: str, antennas: dict[str, Any]
) -> tuple[list[Placed], np.ndarray]:
    """The groups, and for each station in their order its number in the file's order."""
    placed: list[Placed] = []
    order = []
    for number, section in enumerate(data[role] if isinstance(data[role], list) else [data[role]]):
        first = total([group for group, *_ in placed])
        with document.section(role, number):
            for group, rows, table in read_groups(document, role, section, antennas, first):
                placed.append((group, rows, table))
                order.append(first + rows)
            require_stations(sum(map(len, order)))
    return placed, np.concatenate(order)


def _at_row(error: SceneError, sources: list[Placed]) -> SceneError:
    """An error about one transmitter, at its table's line if it has one."""
    starts = with_offsets([group for group, *_ in sources])
    for (first, group), (_, rows, table) in zip(starts, sources, strict=True):
        if table and error.row is not None and first <= error.row < first + group.count:
            return table.error(rows[error.row - first], str(error))
    return error if error.row is None else SceneError(str(error))
