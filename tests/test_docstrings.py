"""Every public function says what it takes, in which units, what it returns, and how to call it."""

import dataclasses
import inspect
import re
from importlib import import_module

import pytest

NAMESPACES = [
    "jaxpattern",
    *(f"jaxpattern.{name}" for name in ("io", "plot", "propagation", "scene", "special")),
]
NAMESPACES += ["fitting", "fitting.plot", "fitting.report"]
# A method that only the library calls says so in its first words.
INTERNAL = ("Internal:", "In a kernel:")

DEGREES, DECIBELS = r"degree|°", r"\bdB"
# The names of arguments that carry a physical quantity, and how their descriptions may name its unit.
UNITS = {
    r".*_dbi": r"\bdBi\b",
    r".*_dbm": r"\bdBm\b",
    r".*_db|(.*_)?(gain|sll|floor)|margin|depth|average_offset|front_to_back|.*attenuation": DECIBELS,
    r".*_deg|(.*_)?(beamwidth|angles?|azimuths?|elevations?|tilt|phase)|scan(_az|_el)?": DEGREES,
    r"south|north|west|east|span|window|step": DEGREES,
    r".*_arcsec": r"seconds of arc",
    r".*_m": r"metres|\bm\b",
    r".*_km": r"\bkm\b|kilometres",
    r".*_mhz|frequency": r"\bMHz\b",
    r".*_hz": r"\bHz\b",
    r".*_us": r"[µμ]s\b|microseconds",
    r".*_s": r"second",
    r".*_hpa": r"\bhPa\b",
    r"temperature_c": r"°C",
    r"(.*_)?percent": r"per ?cent|%",
    r"(.*_)?(wavelengths|spacing)|spacing_[xy]|positions": r"wavelength",
}


def sections(docstring):
    """The text under each heading, such as Args."""
    return dict(re.findall(r"^(\w+):\n((?:(?: .*)?(?:\n|$))+)", docstring, re.MULTILINE))


def entries(section):
    """The description of each name in a section."""
    found = re.findall(r"^    \**(\w+)(?: \(.*?\))?:(.*(?:\n {5,}.*)*)", section, re.MULTILINE)
    return {name: " ".join(description.split()) for name, description in found}


def unit_faults(described):
    for name, description in described.items():
        unit = next((unit for names, unit in UNITS.items() if re.fullmatch(names, name)), "")
        if not re.search(unit, description):
            yield f"{name} names no unit"


def function_faults(function):
    parts, signature = sections(inspect.getdoc(function) or ""), inspect.signature(function)
    described, taken = (
        entries(parts.get("Args", "")),
        [n for n in signature.parameters if n not in ("self", "cls")],
    )
    yield from (f"{name} is not under Args" for name in taken if not described.get(name))
    # A function that takes any keyword may describe the ones that it knows.
    if all(parameter.kind is not parameter.VAR_KEYWORD for parameter in signature.parameters.values()):
        yield from (f"{name} is not an argument" for name in described if name not in taken)
    yield from unit_faults(described)
    if signature.return_annotation not in (None, "None") and not parts.keys() & {"Returns", "Yields"}:
        yield "there is no Returns"
    if ">>>" not in parts.get("Example", "") + parts.get("Examples", ""):
        yield "there is no Example"


def class_faults(kind):
    parts = sections(inspect.getdoc(kind) or "")
    described = entries(parts.get("Attributes", "")) | entries(parts.get("Args", ""))
    if (dataclasses.is_dataclass(kind) or hasattr(kind, "_fields")) and not described:
        yield "there is no Attributes"
    yield from unit_faults(described)


def methods(kind):
    """Those of a class's public methods that are ours, and take arguments."""
    for name, method in inspect.getmembers(kind, inspect.isroutine):
        # A cached property passes for a routine, but cannot be called.
        is_public = callable(method) and (name == "__call__" or not name.startswith("_"))
        if is_public and str(getattr(method, "__module__", "")).startswith(("jaxpattern", "fitting")):
            takes_arguments = inspect.signature(method).parameters.keys() - {"self"}
            if takes_arguments and not (inspect.getdoc(method) or "").startswith(INTERNAL):
                yield method


def public_objects(namespace):
    module = import_module(namespace)
    for value in (getattr(module, name) for name in module.__all__):
        if callable(value):
            yield value
        if inspect.isclass(value):
            yield from methods(value)


@pytest.mark.parametrize("namespace", NAMESPACES)
def test_public_docstrings_are_complete(namespace):
    objects = set(public_objects(namespace))
    assert objects
    faults = [
        f"{value.__module__}.{value.__qualname__}: {fault}"
        for value in objects
        for fault in (class_faults if inspect.isclass(value) else function_faults)(value)
    ]
    assert not faults, "\n".join(sorted(faults))


COMPLETE = """Aim.

Args:
    tilt: The elevation,
        in degrees.
    **style: The rest.

Returns:
    A beam.

Example:
    >>> aim(1)
"""


@pytest.mark.parametrize(
    ("old", "new", "faults"),
    [
        ("", "", []),
        ("    **style: The rest.\n", "", ["style is not under Args"]),
        ("in degrees", "upward", ["tilt names no unit"]),
        ("Returns:", "Gives:", ["there is no Returns"]),
        (">>> ", "", ["there is no Example"]),
    ],
)
def test_the_check_finds_each_fault(old, new, faults):
    def aim(tilt, **style) -> float: ...

    aim.__doc__ = COMPLETE.replace(old, new)
    assert list(function_faults(aim)) == faults


def test_the_check_finds_stale_names_and_bare_classes():
    def aim(elevation) -> None: ...

    @dataclasses.dataclass
    class Mast:
        """A mast."""

        height_m: float

    aim.__doc__ = COMPLETE
    assert {"elevation is not under Args", "tilt is not an argument"} <= set(function_faults(aim))
    assert list(class_faults(Mast)) == ["there is no Attributes"]
    Mast.__doc__ += "\n\nAttributes:\n    height_m: Its height."
    assert list(class_faults(Mast)) == ["height_m names no unit"]
