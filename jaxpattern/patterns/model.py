"""What every model shares: it is an immutable, callable pytree that jits its own kernel."""

import dataclasses
import functools
import inspect
import warnings
from collections.abc import Callable, Iterator
from typing import Any, TypeVar, cast, dataclass_transform

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from jaxpattern.patterns.checks import PatternWarning
from jaxpattern.patterns.radians import doubts_of_angles
from jaxpattern.quantities import magnitude, magnitudes
from jaxpattern.special.numerics import is_traced
from jaxpattern.special.polynomial import common_floats, fresh

STATIC = {"static": True}
"""The metadata of a field that holds a choice, not a number."""

FACTORIES: dict[str, Callable[..., Any]] = {}
"""The functions that ``from_dict`` may call, by name."""

FINE_PANEL = 0.25

_Class = TypeVar("_Class", bound=type)
_Factory = TypeVar("_Factory", bound=Callable[..., Any])


@dataclass_transform(frozen_default=True, field_specifiers=(dataclasses.field,))
def pytree(cls: _Class) -> _Class:
    """Make a model's class a frozen dataclass that JAX can flatten."""
    jax.tree_util.register_dataclass(dataclasses.dataclass(frozen=True, eq=False)(cls))
    return cls


def factory(function: _Factory) -> _Factory:
    """Let ``from_dict`` call this function by its name, and warn of its models' doubts."""

    @functools.wraps(function)
    def make(*arguments: Any, **keywords: Any) -> Any:
        model = function(*arguments, **keywords)
        for doubt in model.doubts():
            warnings.warn(doubt, PatternWarning, stacklevel=2)
        return model

    FACTORIES[function.__name__] = make
    return cast(_Factory, make)


class Model:
    """The base of cuts and antennas."""

    def definition(self) -> tuple[str, dict[str, Any]]:
        """The name of the factory that makes this model, and its arguments."""
        raise ValueError(f"a {type(self).__name__} cannot be saved")

    def doubts(self) -> Iterator[str]:
        """Why this model, its parts aside, may not be what was meant. Traced numbers raise no doubt."""
        return doubts_of_angles(vars(self))

    def prepared(self) -> Any:
        """The same function, with the work that does not depend on the angles already done."""
        nested = {name: value.prepared() for name, value in vars(self).items() if isinstance(value, Model)}
        return type(self)(**vars(self) | nested) if nested else self

    def _evaluate(self, *angles: Array) -> Array:
        """The kernel, on float arrays of one type."""
        raise NotImplementedError

    def __eq__(self, other: object) -> bool:
        (ours, structure), (theirs, other_structure) = jax.tree.flatten(self), jax.tree.flatten(other)
        return structure == other_structure and all(  # type: ignore[operator]
            a is b or (not is_traced((a, b)) and np.array_equal(a, b))
            for a, b in zip(ours, theirs, strict=True)
        )

    def __hash__(self) -> int:
        # jax.jit(model) hashes the model, and arrays have no hash.
        return hash(jax.tree.structure(self))


class CutModel(Model):
    """A cut: call it on angles in degrees to get dB below the peak."""

    def __call__(self, angle: Any) -> Array:
        """The level in dB at ``angle`` degrees, which broadcasts against the parameters."""
        return _call(self, magnitude("angle", angle, "deg"))

    def landmarks(self) -> Array:
        """Angles at which an integral should be split: every step, and a few across each narrow lobe."""
        return jnp.zeros(0)


class AntennaModel(Model):
    """An antenna: call it on azimuth and elevation in degrees from its boresight to get dBi."""

    def __call__(self, azimuth: Any, elevation: Any) -> Array:
        """The gain in dBi. The angles broadcast against each other and against the parameters."""
        return _call(self, *magnitudes({"azimuth": azimuth, "elevation": elevation}, "deg", "deg"))

    def landmarks(self) -> tuple[Array, Array]:
        """Azimuths and elevations at which an integral should be split."""
        return jnp.zeros(0), jnp.zeros(0)

    def mean_gain(self, step: float) -> Array | None:
        """The total integrated gain, where the model has a quicker way to it than a grid over the sphere."""
        return None

    def panel(self) -> float:
        """The widest panel, in degrees, on which four points follow the pattern between its landmarks."""
        return FINE_PANEL


@pytree
class Function(Model):
    """A user's plain function, as a part of a model."""

    function: Callable[..., Any] = dataclasses.field(metadata=STATIC)

    def __call__(self, *angles: Any) -> Array:
        angles = tuple(common_floats(*angles))
        shape = jnp.broadcast_shapes(*(angle.shape for angle in angles))
        try:
            level = magnitude("the function's result", self.function(*angles), "dBi")
        except (jax.errors.TracerArrayConversionError, jax.errors.ConcretizationTypeError) as error:
            raise ValueError(
                "JAX cannot trace this function: write it with jax.numpy, with jnp.where in place of if"
            ) from error
        # Adding zeros gives a constant function its shape, and keeps a NaN angle's NaN.
        return jnp.asarray(level, angles[0].dtype) + jnp.broadcast_to(0 * sum(angles), shape)

    def definition(self) -> tuple[str, dict[str, Any]]:
        raise ValueError("a plain function cannot be saved: sample it with tabulated or tabulated_grid")


def as_part(name: str, value: Any, kind: type[Model]) -> Any:
    """A model of this kind, a user's callable pytree or a plain function, ready to nest in a model."""
    if not callable(value) or (isinstance(value, CutModel | AntennaModel) and not isinstance(value, kind)):
        wanted = "a cut, such as rectangular(1.4)" if kind is CutModel else "an antenna, such as statgain(44)"
        hint = "; a fit keeps its model in .pattern" if hasattr(value, "pattern") else ""
        raise ValueError(f"{name} must be {wanted}, or a function: got {type(value).__name__}{hint}")
    return Function(value) if jax.tree_util.all_leaves([value]) else value


def is_antenna(pattern: Any) -> bool:
    """Whether it is a function of two angles, and not a cut."""
    try:
        inspect.signature(pattern.function if isinstance(pattern, Function) else pattern).bind(0.0)
    except TypeError:
        return callable(pattern)
    except ValueError:  # A built-in function has no signature.
        return False
    return False


def prepare(model: Any) -> Any:
    """``model`` with its roots found, to call many times in a loop. A plain function passes through."""
    return fresh(model).prepared() if isinstance(model, Model) else model


def parts(model: Any) -> Iterator[Any]:
    """The model itself and every model nested in it."""
    yield model
    if isinstance(model, Model):
        for value in vars(model).values():
            if callable(value):
                yield from parts(value)


def _kernel(model: Model, *angles: Any) -> Array:
    return model._evaluate(*common_floats(*angles))


_compiled_kernel = jax.jit(_kernel)


def _call(model: Model, *angles: Any) -> Array:
    arrays = [a if isinstance(a, Array | np.ndarray | float | int) else jnp.asarray(a) for a in angles]
    # A plain function may use NumPy, and each new one would be compiled afresh.
    holds_function = any(isinstance(part, Function) for part in parts(model))
    # Prepared apart, so that angles of a new shape compile only the kernel.
    return (_kernel if holds_function else _compiled_kernel)(prepare(model), *fresh(arrays))
