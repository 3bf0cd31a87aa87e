"""A scene file's ``propagation`` table."""

import dataclasses
from typing import Any

from jaxpattern.propagation import P452, read_terrain
from jaxpattern.scene.files.document import Document, as_section
from jaxpattern.scene.model.errors import SceneError, refuse_unknown

_WORDS = ("model", "percent", "zone", "polarization", "sea", "voids")
_OF_TERRAIN = ("sea", "voids", "spacing_arcsec")


def read_propagation(document: Document, written: Any) -> P452:
    """The keys are ``model``, and the arguments of `P452` and of `read_terrain`."""
    section = as_section("propagation", written)
    section |= {key: word.casefold() for key in _WORDS if isinstance(word := section.get(key), str)}
    refuse_unknown(section, ["model", *(field.name for field in dataclasses.fields(P452)), *_OF_TERRAIN])
    if str(section.pop("model", "")).replace(".", "") != "p452":
        raise SceneError('propagation needs model = "p452"; leave it out for free space', "model")
    options = {key: section.pop(key) for key in _OF_TERRAIN if key in section}
    if "terrain" not in section:
        for key in options:
            raise SceneError(f"{key} needs terrain as well", key)
        return P452(**section)
    names = section.pop("terrain")
    paths = [document.resolve("terrain", name) for name in (names if isinstance(names, list) else [names])]
    terrain = read_terrain(paths, **options)
    document.files += dict.fromkeys(source.path for source in terrain.mosaic.sources)
    return P452(terrain, **section)
