"""Directions as a pointed antenna sees them."""

from typing import Any


def seen_from(
    boresight_az: Any, boresight_el: Any, azimuth: Any, elevation: Any, backend: Any
) -> tuple[Any, Any, Any]:
    """x to the right, y up and z ahead, from degrees. ``backend`` is NumPy or jax.numpy."""
    turn, rise, tilt = (backend.radians(angle) for angle in (azimuth - boresight_az, elevation, boresight_el))
    # 1 − cos(turn), in the form that keeps its digits on a narrow beam.
    sag = 2 * backend.cos(rise) * backend.sin(turn / 2) ** 2
    offset = backend.radians(elevation - boresight_el)
    return (
        backend.cos(rise) * backend.sin(turn),
        backend.sin(offset) + backend.sin(tilt) * sag,
        backend.cos(offset) - backend.cos(tilt) * sag,
    )
