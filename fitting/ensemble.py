"""The curves that a fit cannot rule out, from which its confidence band is read."""

from dataclasses import dataclass
from functools import partial

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from fitting.half_power import half_power_x
from fitting.objective import (
    EXPONENT,
    FLOOR,
    PEAK,
    POINTING,
    SHAPE,
    SIZE,
    AnyModel,
    CosecantModel,
    Model,
    Problem,
)
from fitting.result import add_powers
from jaxpattern.io.cut import wrap
from jaxpattern.patterns.families import FAMILIES, Family

_BLOCK = 512


@dataclass(frozen=True, eq=False)
class Ensemble:
    """Rows of the solver's variables for the family or csc² platform ``name``, about a rough peak.

    ``beamwidths`` set each row's size. Size and taper trade along a curve, which a straight draw would leave.
    """

    name: str
    row: int
    tied: bool
    origin: float
    peak_db: float
    variables: np.ndarray
    beamwidths: np.ndarray | None = None

    def __call__(self, angles: np.ndarray) -> np.ndarray:
        """The levels in the data's dB, with a row for each curve."""
        family, rows = FAMILIES.get(self.name), self.variables.copy()
        model = CosecantModel(self.name) if family is None else Model(family, True)
        angles = wrap(angles - self.origin)
        blocks = np.resize(angles, (angles.size // _BLOCK + 1, _BLOCK))
        with jax.enable_x64():
            if self.beamwidths is not None:
                half = np.asarray(half_power_x(self.name, rows[:, EXPONENT], rows[:, SHAPE]))
                rows[:, SIZE] = np.log(half / np.sin(np.radians(self.beamwidths / 2)))
            levels = np.hstack([_levels(model, rows, self.row, self.tied, block) for block in blocks])
        # A draw that makes no model is NaN at every angle.
        is_model, levels = ~np.isnan(levels).all(axis=1), levels[:, : angles.size]
        if family is not None:
            back = add_powers(back_floor(family, rows[:, EXPONENT]) + rows[:, PEAK], rows[:, FLOOR])
            levels = np.where(np.abs(angles - rows[:, [POINTING]]) > 90, back[:, None], levels)
        return self.peak_db + (levels[is_model] if is_model.any() else levels)


def back_floor(family: Family, n: np.ndarray | float) -> np.ndarray:
    """An aperture's level behind the antenna: the floor of the nearest tabled n."""
    return np.take([taper.floor for taper in family.tapers], np.asarray(n + 0.5, int), mode="clip")


@partial(jax.jit, static_argnums=0)
@partial(jax.vmap, in_axes=(None, 0, None, None, None))
def _levels(model: AnyModel, variables: Array, row: Array, tied: Array, angles: Array) -> Array:
    return 10 * jnp.log10(model.power(variables, Problem(variables, variables, 0, 1, row, tied), angles))
