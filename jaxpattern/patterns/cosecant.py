"""The cosecant-squared elevation pattern (M.1851-2 §2.2)."""

from collections.abc import Iterator, Mapping
from dataclasses import field
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from jaxpattern.patterns import checks
from jaxpattern.patterns.model import STATIC, CutModel, factory, pytree, without
from jaxpattern.patterns.tables import RECTANGULAR_TAPERS
from jaxpattern.special.numerics import angle_from, field_db, is_traced, nan_unless
from jaxpattern.special.sinc import cosine_transform
from jaxpattern.special.trig import sin_deg

_SIDES = {"ground": 1.0, "airborne": -1.0}
_DEFAULT_FLOOR = -55.0
NULL_FACTOR = 0.88
_BEAMWIDTH = checks.beamwidth_limit(90)
_MOST_LOST_DB = 1.0
_EFFECTIVE_EARTH_RADIUS_KM = 4 / 3 * 6378


@pytree
class Cosecant(CutModel):
    """A csc² cut from `jaxpattern.cosecant`. `start` is None where the edition's default applies."""

    beamwidth: Any
    end: Any
    tilt: Any
    start: Any
    floor: Any
    platform: str = field(metadata=STATIC)
    edition: int = field(metadata=STATIC)

    plane = "elevation"

    @property
    def null_angle(self) -> Any:
        """θNull, where the main lobe ends on the side away from the csc² region, in degrees."""
        return self.tilt - _SIDES[self.platform] * self.beamwidth / NULL_FACTOR

    @property
    def start_angle(self) -> Any:
        """θStart, where the csc² law takes over from the main lobe, in degrees."""
        if self.start is not None:
            return self.start
        return self.tilt + _SIDES[self.platform] * self.beamwidth / 2 if self.edition == 2 else self.beamwidth

    def _evaluate(self, *angles: Array) -> Array:
        """Eqs 22 to 30. An airborne beam is a ground one upside down."""
        side, dtype = _SIDES[self.platform], angles[0].dtype
        elevation = side * angle_from(jnp.zeros((), dtype), angles[0])
        tilt, null, start, end = (
            jnp.asarray(side * angle, dtype)
            for angle in (self.tilt, self.null_angle, self.start_angle, self.end)
        )
        beamwidth, floor = jnp.asarray(self.beamwidth, dtype), checks.decibels_down(self.floor).astype(dtype)
        valid = _BEAMWIDTH.is_allowed(beamwidth) & (jnp.abs(tilt) <= 90)
        valid &= (start > 0) & (start > null) & (start <= end) & (end <= 90) & ~jnp.isnan(floor)
        if self.edition < 2:
            valid &= tilt == 0

        def lobe(sine: Array) -> Array:
            return cosine_transform(0, RECTANGULAR_TAPERS[0].k / beamwidth * sine)

        # One sine and one logarithm serve both pieces.
        is_shaped = elevation > start
        sine = sin_deg(jnp.where(is_shaped, jnp.where(elevation > end, end, elevation), elevation - tilt))
        shaped = lobe(sin_deg(start - tilt)) * sin_deg(start) / jnp.where(is_shaped, sine, 1)
        level = jnp.maximum(field_db(jnp.where(is_shaped, shaped, lobe(sine))), floor)
        return nan_unless(valid, jnp.where((elevation < null) | (elevation > end), floor, level))

    def doubts(self) -> Iterator[str]:
        """A csc² law that starts before the tilt is reached replaces the top of the main lobe."""
        yield from super().doubts()
        if is_traced(self):
            return
        model, side = jax.device_get(self), _SIDES[self.platform]
        if not np.any(side * (model.tilt - model.start_angle) > 0):
            return
        numbers = model.beamwidth, model.tilt, model.start_angle, model.end, model.floor
        beamwidth, tilt, start, end, floor = map(np.ravel, np.broadcast_arrays(*numbers))
        is_cut = side * tilt > side * start
        lobe = np.sinc(RECTANGULAR_TAPERS[0].k / beamwidth * np.sin(np.radians(start - tilt)))
        field = np.abs(lobe * np.sin(np.radians(start)) / np.sin(np.radians(np.where(is_cut, tilt, start))))
        level = np.where(side * tilt > side * end, floor, np.maximum(20 * np.log10(field + 1e-30), floor))
        worst = np.argmin(np.where(is_cut, level, 0))
        if level[worst] < -_MOST_LOST_DB:
            yield (
                f"the csc² law starts at {start[worst]:.3g}°, short of the tilt of {tilt[worst]:g}°, so it "
                f"cuts off the beam's peak and loses {-level[worst]:.1f} dB there: leave out start, or "
                "height_km and range_km, or tilt the beam less"
            )

    def landmarks(self) -> Array:
        null, start, end = (jnp.asarray(a, float) for a in (self.null_angle, self.start_angle, self.end))
        return jnp.concatenate(
            [jnp.linspace(null, start, 17), start * (end / start) ** jnp.linspace(0, 1, 33)]
        )

    def _carried_over(self, arguments: dict[str, Any], changes: Mapping[str, Any]) -> dict[str, Any]:
        has_coverage = any(changes.get(name) is not None for name in ("height_km", "range_km"))
        return without(arguments, "start") if has_coverage else arguments

    def definition(self) -> tuple[str, dict[str, Any]]:
        return "cosecant", dict(vars(self))


@factory
def cosecant(
    beamwidth: Any,
    *,
    end: Any,
    tilt: Any = 0.0,
    start: Any = None,
    height_km: Any = None,
    range_km: Any = None,
    platform: str = "ground",
    floor: Any = _DEFAULT_FLOOR,
    edition: int = 2,
) -> Cosecant:
    """A cosecant-squared elevation cut (M.1851-2 §2.2, eqs 22 to 30, Tables 7 and 8).

    Such a beam gives a target at a steady height the same echo at every range.
    Its angle is the elevation above the horizon, so the peak is at `tilt`.

    Args:
        beamwidth: θ3, the half-power width of the main lobe, in degrees.
        end: θEnd, the elevation in degrees at which the csc² region ends: up to 90 for a ground radar, and
            down to −90 for an airborne one.
        tilt: The elevation of the peak, in degrees.
        start: θStart, the elevation in degrees at which it begins. By default, half a beamwidth past the
            peak.
        height_km: With `range_km`, the greatest height to cover in km, from which eq. 24 gives `start`.
        range_km: The greatest range, in km.
        platform: "ground" or "airborne".
        floor: G0, in dB from the peak. Nothing falls below it.
        edition: 0, 1 or 2. Editions 0 and 1 have only an untilted ground beam, with θStart = θ3.

    Returns:
        A cut: call it on elevations in degrees to get dB from the peak.

    Example:
        >>> import jaxpattern as jp
        >>> beam = jp.cosecant(4.8, end=30, tilt=2)
        >>> round(float(beam(10.0)), 2)
        -10.11
    """
    checks.choice("platform", platform, _SIDES)
    checks.edition(edition, 0 if platform == "ground" else 2, "airborne csc² beam")
    beamwidth = checks.number("beamwidth", beamwidth, *_BEAMWIDTH)
    remedy = "it is an elevation from -90 to 90 degrees"
    tilt = checks.number("tilt", tilt, lambda t: np.abs(t) <= 90, remedy, "deg")
    if not is_traced(tilt) and np.any(tilt):
        checks.edition(edition, 2, "tilted csc² beam")
    side = _SIDES[platform]
    if height_km is not None or range_km is not None:
        if start is not None or height_km is None or range_km is None:
            raise ValueError("give either start, or both height_km and range_km")
        start = side * _coverage_elevation(height_km, range_km)
    if start is not None:
        checks.edition(edition, 2, "choice of θStart, which is the beamwidth there")
        start = checks.number("start", start, *checks.ANGLE)
    remedy = (
        'a ground beam ends between 0 and 90 degrees; for one that looks down, give platform="airborne"'
        if platform == "ground"
        else "an airborne beam ends below the horizon, at down to -90 degrees"
    )
    end = checks.number("end", end, lambda e: (side * e > 0) & (side * e <= 90), remedy, "deg")
    floor = checks.floor(_DEFAULT_FLOOR if floor is None else floor)
    model = Cosecant(beamwidth, end, tilt, start, floor, platform, int(edition))
    _check_order(model)
    return model


def _coverage_elevation(height_km: Any, range_km: Any) -> Any:
    """Eq. 24: the elevation of a target at that height and range, over a 4/3 earth."""
    height = checks.number("height_km", height_km, lambda h: h > 0, "it is positive, in km", "km")
    reach = checks.number("range_km", range_km, lambda r: r > 0, "it is positive, in km", "km")
    sine = height / reach - reach / (2 * _EFFECTIVE_EARTH_RADIUS_KM)
    if is_traced(sine):
        return nan_unless(reach > 0, jnp.degrees(jnp.arcsin(sine)))
    if np.any(sine <= 0):
        raise ValueError(
            f"height_km={height_km} is below the radio horizon at range_km={range_km}, so eq. 24 gives no "
            "θStart: give a greater height or a shorter range"
        )
    if np.any(sine > 1):
        raise ValueError(f"height_km={height_km} is more than range_km={range_km}: both are in km")
    return np.degrees(np.arcsin(sine))


def _check_order(model: Cosecant) -> None:
    """The horizon and θNull come before θStart, and that before θEnd."""
    if is_traced((model.beamwidth, model.tilt, model.start)):
        return
    side, (beamwidth, tilt, start) = (
        _SIDES[model.platform],
        jax.device_get((model.beamwidth, model.tilt, model.start_angle)),
    )
    beyond = "above" if side > 0 else "below"
    origin = "" if model.start is not None else "by default it follows from tilt and beamwidth, and "
    remedy = f"{origin}the csc² law needs it {beyond} the horizon; change tilt, or give start"
    checks.number("start", start, lambda s: side * s > 0, remedy)
    remedy = f"it must be {beyond} the main lobe's null, which is beamwidth/{NULL_FACTOR} from the tilt"
    checks.number("start", start, lambda s: side * (s - tilt) > -beamwidth / NULL_FACTOR, remedy)
    remedy = f"it must be {beyond} θStart, which is {np.round(start, 3)} degrees"
    checks.number("end", model.end, lambda e: side * e >= side * start, remedy)
