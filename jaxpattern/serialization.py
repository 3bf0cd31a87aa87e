"""Models to and from JSON-ready dictionaries: a factory's name and its arguments."""

import inspect
import os
from collections.abc import Mapping
from typing import Any

import numpy as np

import jaxpattern.antennas  # noqa: F401  (it registers the factories, those of the cuts included)
from jaxpattern.patterns import checks
from jaxpattern.patterns.model import FACTORIES, Model, described
from jaxpattern.special.numerics import is_traced

__all__ = ["from_dict", "to_dict"]

FORMAT_VERSION = 1
MAX_DEPTH = 16
"""How many levels deep the dictionaries of a model, or the keys of a scene file, may nest."""


def to_dict(model: Any) -> dict[str, Any]:
    """A model as plain data, to save with `json.dump`.

    Args:
        model: A cut or an antenna. One that holds a plain function cannot be saved.

    Returns:
        A dictionary with the name of the function that makes the model as "type", and those of its arguments
        that are not at their defaults.

    Example:
        >>> import jaxpattern as jp
        >>> jp.to_dict(jp.rectangular(1.4, sll=-28, envelope="peak"))
        {'format_version': 1, 'type': 'rectangular', 'beamwidth': 1.4, 'sll': -28.0, 'envelope': 'peak'}
    """
    if is_traced(model):
        raise ValueError("a traced model has no values to save: call to_dict outside jit, grad and vmap")
    return {"format_version": FORMAT_VERSION, **_model_as_dict(model)}


def _model_as_dict(model: Any) -> dict[str, Any]:
    if not isinstance(model, Model):
        raise ValueError(f"to_dict takes a jaxpattern model, not a {described(model)}")
    kind, arguments = model.definition()
    defaults = inspect.signature(FACTORIES[kind]).parameters
    plain = {name: _as_json_value(value) for name, value in arguments.items()}
    return {"type": kind} | {name: value for name, value in plain.items() if value != defaults[name].default}


def _as_json_value(value: Any) -> Any:
    # An integer stays one: an integer n selects the short formula.
    if value is None or isinstance(value, int | str):
        return value
    if callable(value):
        return _model_as_dict(value)
    if isinstance(value, Mapping):
        return {key: _as_json_value(item) for key, item in value.items()}
    if np.iscomplexobj(value):
        return {"real": checks.plain(np.real(value)), "imag": checks.plain(np.imag(value))}
    return checks.plain(value)


def from_dict(data: Mapping[str, Any]) -> Any:
    """Make the model that `to_dict` saved, or one that was written by hand in the same form.

    Args:
        data: A dictionary with the name of a model's function as "type", and that function's arguments.
            "format_version" may be left out.

    Returns:
        The cut or antenna.

    Raises:
        ValueError: A name is unknown or missing, or a value is out of range.

    Example:
        >>> import jaxpattern as jp
        >>> jp.from_dict({"type": "circular", "beamwidth": 0.95, "sll": -30})
        circular(0.95, sll=-30)
    """
    if not isinstance(data, Mapping):
        hint = "; read a JSON file with json.load first" if isinstance(data, str | os.PathLike) else ""
        raise ValueError(f"a saved model is a dictionary with a 'type', not a {type(data).__name__}{hint}")
    require_shallow(data)
    arguments = dict(data)
    version = arguments.pop("format_version", FORMAT_VERSION)
    if version != FORMAT_VERSION:
        raise ValueError(
            f"format_version={version!r} is unknown: this release reads {FORMAT_VERSION}; upgrade jaxpattern"
        )
    if "type" not in arguments:
        hint = "; a fit result keeps its model under 'pattern'" if "pattern" in arguments else ""
        raise ValueError(f"a saved model needs a 'type', one of {', '.join(sorted(FACTORIES))}{hint}")
    kind = arguments.pop("type")
    checks.choice("type", kind, sorted(FACTORIES))
    _check_names(kind, arguments)
    return FACTORIES[kind](**{name: _from_json_value(name, value) for name, value in arguments.items()})


def require_shallow(data: Mapping[str, Any]) -> None:
    """Refuse a nesting that would exhaust the stack, here or when the model compiles."""
    level = [data]
    for _ in range(MAX_DEPTH):
        level = [item for parent in level for item in parent.values() if isinstance(item, Mapping)]
    if level:
        raise ValueError(f"the keys nest deeper than the limit of {MAX_DEPTH} levels: write it more simply")


def _check_names(kind: str, arguments: Mapping[str, Any]) -> None:
    parameters = inspect.signature(FACTORIES[kind]).parameters
    checks.argument_names(kind, arguments, parameters)
    for name, parameter in parameters.items():
        if parameter.default is parameter.empty and name not in arguments:
            raise ValueError(f"a {kind} model needs {name!r}")


def _from_json_value(name: str, value: Any) -> Any:
    if not isinstance(value, Mapping):
        return value
    try:
        if value.keys() == {"real", "imag"}:
            real, imaginary = checks.number("real", value["real"]), checks.number("imag", value["imag"])
            if np.shape(real) != np.shape(imaginary):
                raise ValueError(f"real has shape {np.shape(real)}, but imag has {np.shape(imaginary)}")
            return real + 1j * imaginary
        if "type" in value:
            return from_dict(value)
        return {key: _from_json_value(key, item) for key, item in value.items()}
    except ValueError as error:
        raise ValueError(f"{name}: {error}") from None
