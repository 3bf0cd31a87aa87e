"""Every model by its name, and the models that a request asks for."""

from dataclasses import replace

from fitting.models.aperture import Aperture
from fitting.models.array import LinearArray
from fitting.models.cosecant import Cosecant
from fitting.models.custom import Custom
from fitting.models.declaration import Model
from fitting.models.free_form import FreeForm
from fitting.models.imperfect import Imperfect
from fitting.models.request import Request
from jaxpattern.patterns.families import FAMILIES

DECLARATIONS: dict[str, type[Model]] = {
    name: model for model in (Aperture, Cosecant, LinearArray, Imperfect, FreeForm) for name in model.infos
}
MODELS = {name: model.infos[name] for name, model in DECLARATIONS.items()}
"""Each model that `fit` takes by name, with its `title`, its `equation` and its `parameters`.

A parameter has a `unit`, a `meaning`, and the limits `low` and `high` within which it may be fixed.
"""
# "auto" ranks only the Recommendation's models, so that its answer can be cited.
STANDARD_MODELS = ("auto", *FAMILIES, "cosecant")


def models_for(request: Request) -> list[Model]:
    """Raise ValueError for a request that is out of range or contradicts itself."""
    name = request.model if isinstance(request.model, str) else "custom"
    if isinstance(request.model, str) and name not in ("auto", *MODELS):
        raise ValueError(f"unknown model {name!r}: choose from auto, {', '.join(MODELS)}")
    kinds: list[type[Model]] = [Aperture, Cosecant] if name == "auto" else [DECLARATIONS.get(name, Custom)]
    for option in request.options.keys() - {option for kind in kinds for option in kind.options}:
        takers = [key for key, kind in (DECLARATIONS | {"custom": Custom}).items() if option in kind.options]
        if not takers or (name in STANDARD_MODELS and option in ("smoothness", "bounds")):
            raise TypeError(f"fit() takes no {option}= with model={name!r}")
        raise ValueError(f"the {name} model takes no {option}: that is for {', '.join(takers)}")
    if name not in ("auto", *FAMILIES):
        return [kinds[0](name, request)]

    asked = {*request.fixed, *request.free}
    if only_shaped := asked & MODELS["cosecant"].parameters.keys() - MODELS["circular"].parameters.keys():
        raise ValueError(
            f'unknown parameter {min(only_shaped)!r} for an aperture: that one needs model="cosecant"'
        )
    families = list(FAMILIES) if name == "auto" else [name]
    models: list[Model] = [Aperture(families[0], request, *families[1:])]
    if "n" in request.free:
        models += [Aperture(family, request) for family in families[1:]]
    # Asking for anything that only an aperture has rules the csc² out.
    suits = asked <= MODELS["cosecant"].parameters.keys() and request.options.keys() <= {*Cosecant.options}
    if name == "auto" and suits and abs(models[0].fixed.get("pointing", 0)) <= 90:
        models.append(Cosecant("cosecant", replace(request, free=())))
    return models
