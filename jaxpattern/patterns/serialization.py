"""Models to and from JSON-ready dictionaries: a factory's name and its arguments."""

import difflib
import inspect
from collections.abc import Callable, Mapping
from typing import Any

from jaxpattern.patterns import checks
from jaxpattern.patterns.aperture import Aperture
from jaxpattern.patterns.factories import circular, rectangular
from jaxpattern.special.numerics import is_traced

FORMAT_VERSION = 1

_FACTORIES: dict[str, Callable[..., Aperture]] = {"rectangular": rectangular, "circular": circular}


def to_dict(model: Aperture) -> dict[str, Any]:
    """The model as plain data for ``json.dump``. Arguments at their defaults are left out.

    >>> to_dict(rectangular(1.4, sll=-28, envelope="peak"))
    {'format_version': 1, 'type': 'rectangular', 'beamwidth': 1.4, 'sll': -28.0, 'envelope': 'peak'}
    """
    if not isinstance(model, Aperture):
        raise ValueError(f"to_dict takes a jaxpattern model, not a {type(model).__name__}")
    if is_traced(model):
        raise ValueError("a traced model has no values to save: call to_dict outside jit, grad and vmap")
    numbers = {
        "beamwidth": model.beamwidth,
        **model.taper.arguments(),
        "scan": model.scan,
        "floor": model.floor,
        "average_offset": model.average_offset,
    }
    # An integer n stays one, since that selects the short formula.
    arguments = {
        name: value if value is None or isinstance(value, int) else checks.plain(value)
        for name, value in numbers.items()
    } | {"envelope": model.envelope, "edition": model.edition}
    defaults = inspect.signature(_FACTORIES[model.family]).parameters
    given = {name: value for name, value in arguments.items() if value != defaults[name].default}
    return {"format_version": FORMAT_VERSION, "type": model.family, **given}


def from_dict(data: Mapping[str, Any]) -> Aperture:
    """The model that :func:`to_dict` saved. A hand-written one may leave ``format_version`` out."""
    if not isinstance(data, Mapping):
        raise ValueError(f"a saved model is a dictionary with a 'type', not a {type(data).__name__}")
    arguments = dict(data)
    version = arguments.pop("format_version", FORMAT_VERSION)
    if version != FORMAT_VERSION:
        raise ValueError(
            f"format_version={version!r} is unknown: this release reads {FORMAT_VERSION}; upgrade jaxpattern"
        )
    if "type" not in arguments:
        hint = "; a fit result keeps its model under 'pattern'" if "pattern" in arguments else ""
        raise ValueError(f"a saved model needs a 'type', one of {', '.join(_FACTORIES)}{hint}")
    kind = arguments.pop("type")
    checks.choice("type", kind, _FACTORIES)
    parameters = inspect.signature(_FACTORIES[kind]).parameters
    for name in arguments:
        if name not in parameters:
            similar = difflib.get_close_matches(str(name), parameters, n=1)
            hint = f"did you mean {similar[0]!r}?" if similar else f"it takes {', '.join(parameters)}"
            raise ValueError(f"a {kind} model has no {name!r}: {hint}")
    for name, parameter in parameters.items():
        if parameter.default is parameter.empty and name not in arguments:
            raise ValueError(f"a {kind} model needs {name!r}")
    return _FACTORIES[kind](**arguments)
