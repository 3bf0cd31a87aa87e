"""The caller's choices, which override what a file says."""

from dataclasses import dataclass
from numbers import Integral

UNITS = ("db", "power", "field", "attenuation")
ANGLE_UNITS = ("deg", "rad")


@dataclass(frozen=True)
class Options:
    """The keyword arguments of `read_cut`."""

    unit: str | None
    angle_unit: str | None
    two_way: bool
    columns: tuple[str | int, str | int] | None

    def __post_init__(self) -> None:
        if self.unit not in (None, *UNITS):
            raise ValueError(f"unit={self.unit!r} is not known: use one of {', '.join(UNITS)}")
        if self.angle_unit not in (None, *ANGLE_UNITS):
            raise ValueError(f"angle_unit={self.angle_unit!r} is not known: use deg or rad")
        if self.columns is not None and not (
            isinstance(self.columns, tuple | list)
            and len(self.columns) == 2
            and all(isinstance(column, str | Integral) for column in self.columns)
        ):
            raise ValueError(
                f"columns={self.columns!r} must be a pair (angle, level) of header names or 0-based indices"
            )
