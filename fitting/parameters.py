"""From the solver's variables to the Recommendation's parameters, and to a pattern."""

import math
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np

import jaxpattern as jp
from fitting.candidates import Candidate
from fitting.objective import EXPONENT, FLOOR, NO_ROW, PEAK, POINTING, SHAPE, SIZE, aperture
from fitting.options import PARAMETERS, Options
from fitting.search import Search
from jaxpattern.patterns.families import Family

# Every taper has its half-power point and its highest sidelobe on this grid of x.
_X = np.r_[np.arange(512) / 256, np.linspace(2, 16, 512)]
_aperture = jax.jit(aperture, static_argnums=0)


def _field(search: Search, candidate: Candidate, n: float, pedestal: float) -> np.ndarray:
    """The field's magnitude on the grid."""
    variables = np.zeros(candidate.lower.size)
    variables[[SIZE, FLOOR, SHAPE, EXPONENT]] = math.log(_X[-1]), -300, pedestal, n
    explicit = candidate._replace(row=NO_ROW, tied=False)
    return 10 ** (search.curve(explicit, variables, np.degrees(np.arcsin(_X / _X[-1]))) / 20)


def describe(
    search: Search, options: Options, candidate: Candidate, variables: np.ndarray
) -> dict[str, float]:
    """The public parameters, and the curve's own ``true_beamwidth`` and ``true_sll``."""
    family, fixed, lobe = candidate.model.family, options.fixed, search.lobe
    pedestal, size = variables[SHAPE], math.exp(variables[SIZE])
    if candidate.row != NO_ROW:
        pedestal, size = map(float, _aperture(family, variables, candidate.row, candidate.tied))
    field = _field(search, candidate, variables[EXPONENT], pedestal)
    null = int(np.argmax(np.diff(field) > 0))
    half_power_x = np.interp(0.5**0.5, field[null::-1], _X[null::-1])
    true_beamwidth = 2 * math.degrees(math.asin(min(half_power_x / size, 1)))
    # A small aperture shows only x up to its size; if that holds no crest, the first one stands in.
    crest = null + int(np.argmax(np.diff(field[null:]) < 0))
    visible = max(int(np.searchsorted(_X, size)), crest + 1)
    sll = true_sll = 20 * math.log10(field[null:visible].max())

    k = fixed.get("k")
    if options.tabled:
        row = family.uniform_row if candidate.row == NO_ROW else family.pedestal_rows[candidate.row]
        sll = family.uniform_sll if candidate.row == NO_ROW else variables[SHAPE]
        k = float(row.k(jnp.asarray(sll, float)))
    beamwidth = fixed.get("beamwidth", true_beamwidth if k is None else min(k / size, 180))
    values = {
        "beamwidth": beamwidth,
        "pointing": lobe.pointing + variables[POINTING],
        "peak_db": lobe.peak_db + variables[PEAK],
        "pedestal": pedestal,
        "k": size * beamwidth if k is None else k,
        "sll": sll,
        "n": variables[EXPONENT],
        "noise_floor_db": lobe.peak_db + variables[FLOOR],
    }
    public = {name: float(fixed.get(name, values[name])) for name in PARAMETERS}
    if public["n"].is_integer():
        public["n"] = int(public["n"])
    return public | {"true_beamwidth": true_beamwidth, "true_sll": true_sll}


def build_pattern(family: Family, params: dict[str, float], tabled: bool) -> Any:
    """The fitted model alone, with 0 dB at 0°."""
    names = ("sll",) if tabled else ("n", "pedestal", "k")
    return getattr(jp, family.name)(params["beamwidth"], **{name: params[name] for name in names})
