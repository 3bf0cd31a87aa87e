"""What a scene may hold in memory. Links are never held, so their number has no limit."""

from jaxpattern.scene.model.errors import SceneError

MAX_STATIONS = 5_000_000
MAX_VALUES = 20_000_000


def require_stations(count: int) -> None:
    """Refuse more transmitters, receivers or map sites than the limit."""
    if count > MAX_STATIONS:
        raise SceneError(
            f"{count:,} stations are more than the limit of {MAX_STATIONS:,}: split the scene and add the "
            "parts' linear I/N"
        )


def require_values(count: float, what: str, remedy: str, key: str | None = None) -> None:
    """Refuse a result of more numbers than the limit."""
    if count > MAX_VALUES:
        shown = f"{count:,.0f}" if count < 1e15 else f"{count:.3g}"
        raise SceneError(
            f"{what} make {shown} values to hold in memory, more than the limit of {MAX_VALUES:,}: {remedy}",
            key,
        )
