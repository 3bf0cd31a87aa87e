"""What every model shares: it is an immutable, callable pytree that jits its own kernel."""

import dataclasses
import functools
import inspect
import warnings
from collections.abc import Callable, Iterator, Mapping
from typing import Any, Self, TypeVar, cast, dataclass_transform

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from jaxpattern.callables import needs_two_angles
from jaxpattern.patterns.checks import PatternWarning, argument_names
from jaxpattern.patterns.radians import doubts_of_angles
from jaxpattern.plot import cartesian, contour
from jaxpattern.quantities import magnitude, magnitudes
from jaxpattern.reprs import brief, call_repr, fields_repr
from jaxpattern.special.numerics import is_traced
from jaxpattern.special.polynomial import common_floats, fresh

STATIC = {"static": True}
"""The metadata of a field that holds a choice, not a number."""

FACTORIES: dict[str, Callable[..., Any]] = {}
"""The functions that `from_dict` may call, by name."""

FINE_PANEL = 0.25

_Class = TypeVar("_Class", bound=type)
_Factory = TypeVar("_Factory", bound=Callable[..., Any])


@dataclass_transform(frozen_default=True, field_specifiers=(dataclasses.field,))
def pytree(cls: _Class) -> _Class:
    """Make a model's class a frozen dataclass that JAX can flatten."""
    as_dataclass = dataclasses.dataclass(frozen=True, eq=False, repr=not issubclass(cls, Model))
    jax.tree_util.register_dataclass(as_dataclass(cls))
    return cls


def factory(function: _Factory) -> _Factory:
    """Let `from_dict` call this function by its name, and warn of its models' doubts."""

    known = inspect.signature(function).parameters

    @functools.wraps(function)
    def make(*arguments: Any, **keywords: Any) -> Any:
        argument_names(function.__name__, keywords, known, TypeError)
        model = function(*arguments, **keywords)
        for doubt in model.doubts():
            warnings.warn(doubt, PatternWarning, stacklevel=2)
        return model

    FACTORIES[function.__name__] = make
    return cast(_Factory, make)


class Model:
    """The base of cuts and antennas."""

    def replace(self, **changes: Any) -> Self:
        """A copy of the model with some of its arguments changed.

        The function that made the model checks the new values, and they may be traced by `jit`, `grad` or
        `vmap`. A new argument displaces those that it is an alternative to: `sll` displaces `n`, `pedestal`
        and `k`, for example. A table's levels are in the order of the model's own angles, which ascend.

        Args:
            **changes: New values, with the names and units of that function's arguments. For a subclass of
                your own, they are the arguments of the class.

        Returns:
            A new model. This one does not change.

        Raises:
            ValueError: A name is unknown, or a value is out of range.

        Example:
            >>> import jaxpattern as jp
            >>> jp.rectangular(1.4, n=2).replace(sll=-28, envelope="peak")
            rectangular(1.4, sll=-28, envelope='peak')
        """
        if recipe := self._recipe():
            maker, arguments = recipe[0], self._carried_over(recipe[1], changes)
        else:
            maker, arguments = type(self), _constructor_arguments(self)
        argument_names(maker.__name__, changes, inspect.signature(maker).parameters)
        return maker(**arguments | changes)

    def __repr__(self) -> str:
        if not (recipe := self._recipe()):
            return fields_repr(self, {name: value for name, value in vars(self).items() if name[0] != "_"})
        maker, arguments = recipe
        implied = (name for name, value in self._implied().items() if brief(value) == brief(arguments[name]))
        return call_repr(maker, without(arguments, *implied))

    def _recipe(self) -> tuple[Callable[..., Any], dict[str, Any]] | None:
        """The factory that makes this model, and its arguments. A user's own subclass may have none."""
        kind = type(self)
        # A user's subclass of one of our models inherits a definition that would make the parent.
        if kind.definition is Model.definition or (_is_ours(kind.definition) and not _is_ours(kind)):
            return None
        name, arguments = self.definition()
        return (FACTORIES[name], arguments) if name in FACTORIES else None

    def _implied(self) -> dict[str, Any]:
        """The values that the factory fills in for arguments whose default is None, for a repr to omit."""
        return {}

    def _carried_over(self, arguments: dict[str, Any], changes: Mapping[str, Any]) -> dict[str, Any]:
        """The arguments that still apply beside the changes of a `replace`."""
        return arguments

    def definition(self) -> tuple[str, dict[str, Any]]:
        """Internal: the name of the factory that makes this model, and its arguments."""
        raise ValueError(f"a {type(self).__name__} cannot be saved")

    def doubts(self) -> Iterator[str]:
        """Internal: why this model, its parts aside, may be a slip. Traced numbers raise no doubt."""
        return doubts_of_angles(vars(self))

    def prepared(self) -> Any:
        """Internal: the same function, with the work that does not depend on the angles already done."""
        nested = {name: value.prepared() for name, value in vars(self).items() if isinstance(value, Model)}
        return type(self)(**vars(self) | nested) if nested else self

    def angles_to_draw(self, axis: int) -> Array:
        """Internal: the values of the first or the second angle that a plot must not step over."""
        if is_traced(self):
            raise ValueError("a traced model has no values to draw: plot it outside jit, grad and vmap")
        angles = [0.0] * (1 + is_antenna(self))
        if shape := jax.eval_shape(lambda *angles: cast(Any, self)(*angles), *angles).shape:
            raise ValueError(f"this is a batch of models, of shape {shape}: make and draw each on its own")
        return landmarks_of(self, axis)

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


def without(arguments: Mapping[str, Any], *names: str) -> dict[str, Any]:
    """The arguments, less those of these names."""
    return {name: value for name, value in arguments.items() if name not in names}


def _is_ours(definition: Any) -> bool:
    return definition.__module__.startswith("jaxpattern.")


def _constructor_arguments(model: Model) -> dict[str, Any]:
    parameters = inspect.signature(type(model)).parameters
    if missing := [name for name in parameters if not hasattr(model, name)]:
        raise ValueError(
            f"a {type(model).__name__} keeps no attribute for its argument {missing[0]!r}, so replace cannot "
            "copy it: make the class a dataclass, or make a new model"
        )
    return {name: getattr(model, name) for name in parameters}


class CutModel(Model):
    """The base class of every model of a cut, which is an antenna's pattern along one angle.

    Call a cut on angles in degrees to get dB from the peak. It is an immutable pytree whose leaves are its
    numbers, so `jax.jit`, `jax.grad` and `jax.vmap` work on it as on an array.
    """

    def __call__(self, angle: Any) -> Array:
        """The level at some angles.

        Args:
            angle: In degrees: a number or an array, which broadcasts against the model's parameters.

        Returns:
            The level in dB from the peak.

        Example:
            >>> import jaxpattern as jp
            >>> round(float(jp.cosine_element(2)(60.0)), 2)
            -6.02
        """
        return _call(self, magnitude("angle", angle, "deg"))

    def plot(self, ax: Any = None, **options: Any) -> Any:
        """Draw the level against the angle.

        Args:
            ax: The matplotlib axes to draw on. By default, those of a new figure.
            **options: Those of `jaxpattern.plot.cartesian`, such as `span`, `depth` and `label`.

        Returns:
            The axes. Pass them to another call to add a curve.

        Example:
            >>> import jaxpattern as jp
            >>> jp.cosine_element(2).plot(span=(-90, 90), depth=30).get_xlabel()
            'Angle (degrees)'
        """
        return cartesian(self, ax, **options)

    def landmarks(self) -> Array:
        """Internal: where to split an integral: at every step, and a few times across each narrow lobe."""
        return jnp.zeros(0)


class PreparedCut(CutModel):
    """What a cut's `prepared` returns. It holds the results of the cut's arguments, and not the arguments."""

    def __repr__(self) -> str:
        envelope = getattr(self, "envelope", "theoretical")
        return "<prepared cut>" if envelope == "theoretical" else f"<prepared {envelope} mask>"

    def replace(self, **changes: Any) -> Self:
        raise ValueError("a prepared cut keeps no arguments: call replace on the model that it came from")


class AntennaModel(Model):
    """The base class of every model of a whole antenna.

    Call an antenna on azimuth and elevation, in degrees from its boresight, to get dBi. It is an immutable
    pytree whose leaves are its numbers, so `jax.jit`, `jax.grad` and `jax.vmap` work on it as on an array.
    """

    def __call__(self, azimuth: Any, elevation: Any) -> Array:
        """The gain in some directions. The angles broadcast against each other and against the parameters.

        Args:
            azimuth: In degrees from the boresight, clockwise as seen from above.
            elevation: In degrees from the boresight, upward.

        Returns:
            The gain in dBi.

        Example:
            >>> import jaxpattern as jp
            >>> float(jp.statgain(44)(90.0, 0.0))
            -11.0
        """
        return _call(self, *magnitudes({"azimuth": azimuth, "elevation": elevation}, "deg", "deg"))

    def plot(self, ax: Any = None, **options: Any) -> Any:
        """Draw the gain over azimuth and elevation as contours or, given a `plane`, one cut as a curve.

        Args:
            ax: The matplotlib axes to draw on. By default, those of a new figure.
            **options: Those of `jaxpattern.plot.contour`, such as `azimuth=(-10, 10)`. With `plane="azimuth"`
                or `plane="elevation"`, those of `jaxpattern.plot.cartesian`.

        Returns:
            The axes.

        Example:
            >>> import jaxpattern as jp
            >>> jp.isotropic(3).plot(plane="elevation").get_ylabel()
            'Gain (dBi)'
        """
        is_cut = options.keys() & {"plane", "span", "at"}
        return (cartesian if is_cut else contour)(self, ax, **options)

    def landmarks(self) -> tuple[Array, Array]:
        """Internal: azimuths and elevations at which an integral should be split."""
        return jnp.zeros(0), jnp.zeros(0)

    def mean_gain(self, step: float) -> Array | None:
        """Internal: the total integrated gain, if the model has a quicker way to it than a grid."""
        return None

    def panel(self) -> float:
        """Internal: the most degrees between landmarks over which four points can follow the pattern."""
        return FINE_PANEL


@pytree
class Function(Model):
    """A user's plain function, as a part of a model."""

    function: Callable[..., Any] = dataclasses.field(metadata=STATIC)

    def __repr__(self) -> str:
        return brief(self.function)

    def _recipe(self) -> None:
        return None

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
        raise ValueError(f"{name} must be {wanted}, or a function: got {described(value)}")
    return Function(value) if jax.tree_util.all_leaves([value]) else value


def described(value: Any) -> str:
    """For an error: the type of what was given in place of a model, and the way from it to one."""
    kind = type(value).__name__
    if hasattr(value, "pattern"):
        return f"{kind}; a fit keeps its model in .pattern"
    if not callable(value) and hasattr(value, "angles") and hasattr(value, "gain_db"):
        return f"{kind}; jp.tabulated(data) makes a model of measured data"
    if isinstance(value, CutModel):
        return f"{kind}; jp.summed or jp.revolved makes an antenna of a cut"
    return kind


def is_antenna(pattern: Any) -> bool:
    """Whether it is a function of two angles, and not a cut."""
    return needs_two_angles(pattern.function if isinstance(pattern, Function) else pattern)


def landmarks_of(model: Any, axis: int = 0) -> Array:
    """A cut's landmarks, or an antenna's in azimuth (axis 0) or elevation (1). A function has none."""
    if not isinstance(model, CutModel | AntennaModel):
        return jnp.zeros(0)
    landmarks = _compiled_landmarks(prepare(model))
    return landmarks[axis] if isinstance(model, AntennaModel) else landmarks


@jax.jit
def _compiled_landmarks(model: CutModel | AntennaModel) -> Any:
    return model.landmarks()


def prepare(model: Any) -> Any:
    """`model` with its roots found, to call many times in a loop. A plain function passes through."""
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
