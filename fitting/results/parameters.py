"""A result's parameters with their units and meanings, and its tables as DataFrames."""

from typing import TYPE_CHECKING, Any

from fitting.models.catalogue import MODELS
from fitting.models.parameters import GAIN, SKEW, Parameter
from jaxpattern.frames import to_frame
from jaxpattern.io.cut import PLANES
from jaxpattern.patterns import checks

if TYPE_CHECKING:
    import pandas

# The parameters that no model of a cut declares.
_OTHERS = SKEW | {
    "a": Parameter("dB", "A of the skirt −A·ln(B·r)"),
    "b": Parameter("", "B of the skirt"),
    "break_angle": Parameter("°", "where the skirt starts, from the axis"),
    "margin": Parameter("dB", "rise of the main lobe, cut off at 0 dB"),
    "gain": GAIN,
}
# These are in the data's unit, and all other levels count from the peak.
_DATA_LEVELS = ("peak_db", "noise_floor_db")


def unit_and_meaning(result: Any, name: str) -> tuple[str, str]:
    """Both are empty for a parameter of the user's own model."""
    plane, _, rest = name.partition("_")
    if plane in PLANES and rest:
        return unit_and_meaning(getattr(result, "cuts", {}).get(plane, result), rest)
    infos = sorted(MODELS.items(), key=lambda item: item[0] != result.model)
    tables = [*(info.parameters for _, info in infos), _OTHERS]
    unit, meaning = next((table[name][:2] for table in tables if name in table), ("", ""))
    return getattr(result, "unit", unit) if name in _DATA_LEVELS else unit.replace("°", "deg"), meaning


def fit_frame(result: Any, table: str) -> "pandas.DataFrame":
    """The parameters or the ranking of a fit, a mask or an antenna."""
    checks.choice("table", table, ("parameters", "ranking"))
    if table == "ranking":
        keys = dict.fromkeys(key for row in result.ranking for key in row)
        return to_frame({key: [row.get(key) for row in result.ranking] for key in keys})
    names = list(result.params)
    units, meanings = zip(*(unit_and_meaning(result, name) for name in names), strict=True)
    columns = {"parameter": names, "value": [result.params[name] for name in names]}
    if result.stderr:
        columns["stderr"] = [result.stderr.get(name) for name in names]
    columns |= {"unit": list(units), "fixed": [name in result.fixed for name in names]}
    columns |= {"at_bound": [name in result.at_bound for name in names], "meaning": list(meanings)}
    return to_frame(columns, index="parameter")
