"""Samples over two angles, and the frame that ties those angles to azimuth and elevation."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from jaxpattern.io.cut import Floats, wrap
from jaxpattern.io.reading.source import Source
from jaxpattern.io.reading.surfaces.projected import ProjectedGrid

THETA_PHI, AZ_EL, ALPHA_EPSILON = "θ/φ", "azimuth/elevation", "α/ε"
STK_FRAME = "z, with −y up"
"""STK looks along +z, and counts azimuth toward +x and elevation toward −y."""

_X, _Y, _Z = np.eye(3)
# The antenna's forward, right and up directions in the file's axes. Azimuth grows to the right.
_AXES = {
    "x": (_X, -_Y, _Z),
    "y": (_Y, _X, _Z),
    "-x": (-_X, _Y, _Z),
    "-y": (-_Y, -_X, _Z),
    "z": (_Z, -_X, _Y),
    "-z": (-_Z, _X, _Y),
    STK_FRAME: (_Z, _X, -_Y),
    AZ_EL: (_X, _Y, _Z),
    ALPHA_EPSILON: (_X, _Z, _Y),
}
_DECIMALS = 9


@dataclass(frozen=True, eq=False)
class Surface:
    """Every kind of grid as θ from a pole and φ round it.

    Attributes:
        kind: The file's angles. Elevation and α are 90° less θ; azimuth and ε are φ.
        theta, phi: Within [0, 180] and [−180, 180).
        first: The first sample's θ and φ as the file has them.
        conical: Whether the file runs round the pole first.
        over_the_pole: Whether the file's own cuts go on past a pole.
        given_boresight: The axis that the format or the caller names.
        lines: The line of each sample of a table.
        projected: The same samples as the file has them, where its angles are projections.
        is_positioned: Whether the azimuth and elevation may be a positioner's, as in a table.
    """

    kind: str
    theta: Floats
    phi: Floats
    gain_db: Floats
    unit: str
    first: tuple[float, float]
    conical: bool
    over_the_pole: bool
    given_boresight: str | None
    lines: NDArray[np.int64] | None = None
    projected: ProjectedGrid | None = None
    is_positioned: bool = False

    @classmethod
    def of(
        cls,
        kind: str,
        tilt: Floats,
        turn: Floats,
        gain_db: Floats,
        unit: str,
        *,
        conical: bool = False,
        boresight: str | None = None,
    ) -> "Surface":
        """From a file's θ, elevation or α (`tilt`) and its φ, azimuth or ε (`turn`), in any range."""
        signed = np.round(wrap(tilt if kind == THETA_PHI else 90 - tilt), _DECIMALS)
        beyond = signed < 0
        phi = np.round((turn + 180 * beyond + 180) % 360 - 180, _DECIMALS) + 0.0
        phi[phi == 180] = -180
        first = (abs(float(signed[0])), float(turn[0]))
        return cls(kind, np.abs(signed), phi, gain_db, unit, first, conical, bool(beyond.any()), boresight)

    @cached_property
    def thetas(self) -> Floats:
        return np.unique(self.theta)

    @cached_property
    def phis(self) -> Floats:
        return np.unique(self.phi)

    @cached_property
    def is_lattice(self) -> bool:
        """Whether the angles take set values, as opposed to a positioner's readings."""
        return bool(self.projected) or self.thetas.size * self.phis.size <= 4 * self.theta.size

    @property
    def is_solid(self) -> bool:
        """Whether the samples leave the one plane or cone of a cut."""
        return min(self.thetas.size, np.unique(np.round(self.phis % 180, 6)).size) > 1

    @cached_property
    def frame(self) -> str:
        """The boresight's axis for θ and φ, and else the kind."""
        if self.kind != THETA_PHI:
            return self.kind
        return self.given_boresight or self._likely_boresight()

    @property
    def is_upright(self) -> bool:
        """Whether the pole is the zenith."""
        return bool(_AXES[self.frame][2] @ _Z)

    @property
    def axes(self) -> tuple[Floats, Floats, Floats]:
        """The antenna's forward, right and up directions in the file's axes."""
        return _AXES[self.frame]

    @cached_property
    def peak(self) -> int:
        """The strongest sample's index; of equals, as round an omnidirectional beam, the foremost."""
        rows = np.flatnonzero(self.gain_db >= self.gain_db.max() - 1e-6)
        return int(rows[(_AXES[self.frame][0] @ _directions(self.theta[rows], self.phi[rows])).argmax()])

    def to_antenna(self, theta: Floats, phi: Floats) -> tuple[Floats, Floats]:
        """The azimuth and elevation of the file's angles."""
        forward, right, _ = self.axes
        if self.is_upright:
            # Arithmetic keeps the azimuth of a sample at a pole.
            turned = (phi - np.degrees(np.arctan2(forward[1], forward[0]))) * np.cross(forward, right)[2]
            return wrap(np.round(turned, _DECIMALS)), np.round(90 - theta, _DECIMALS)
        return antenna_angles(self.frame, theta, phi)

    def from_antenna(self, azimuth: Floats, elevation: Floats) -> tuple[Floats, Floats]:
        """The file's θ and φ of an azimuth and elevation."""
        return _angles(np.array(_AXES[self.frame]).T @ _directions(90 - elevation, azimuth))

    def note_frame(self, source: Source) -> None:
        """Say how θ and φ became azimuth and elevation."""
        if self.kind == ALPHA_EPSILON:
            source.note("Took α = ε = 0 as the boresight, α as growing to the right and ε upward.")
        elif self.kind == THETA_PHI:
            forward, right, up = (_name(axis) for axis in _AXES[self.frame])
            why = "" if self.given_boresight else ", from where the beam points"
            source.note(
                f"Took {forward} as the boresight{why}, and {up} as up, so azimuth grows toward {right}. "
                "Set another axis with boresight= (--boresight)."
            )

    def _likely_boresight(self) -> str:
        near_peak = self.gain_db >= self.gain_db.max() - 3
        strong = _directions(self.theta[near_peak], self.phi[near_peak])
        # An axis inside the beam is the boresight, even where the beam is a ring.
        for axis in ("z", "x"):
            if (_AXES[axis][0] @ strong).max() > np.cos(np.radians(10)):
                return axis
        peak = strong[:, self.gain_db[near_peak].argmax()]
        # A grid that stops at the horizon is in front of an aperture, whose beam may be scanned far.
        if self.thetas[-1] <= 90 and peak[2] > np.cos(np.radians(75)):
            return "z"
        return max(("z", "-z", "x", "y", "-x", "-y"), key=lambda axis: round(float(_AXES[axis][0] @ peak), 6))


def antenna_angles(frame: str, theta: Floats, phi: Floats) -> tuple[Floats, Floats]:
    """The azimuth and elevation of θ and φ in a frame."""
    colatitude, azimuth = _angles(np.array(_AXES[frame]) @ _directions(theta, phi))
    return azimuth, np.round(90 - colatitude, _DECIMALS)


def _directions(theta: Floats, phi: Floats) -> Floats:
    theta, phi = np.radians(theta), np.radians(phi)
    return np.array([np.sin(theta) * np.cos(phi), np.sin(theta) * np.sin(phi), np.cos(theta)])


def _angles(directions: Floats) -> tuple[Floats, Floats]:
    x, y, z = directions
    theta, phi = np.degrees(np.arctan2(np.hypot(x, y), z)), np.degrees(np.arctan2(y, x))
    return np.round(theta, _DECIMALS), np.round(phi, _DECIMALS) + 0.0


def _name(axis: Floats) -> str:
    return ("+" if axis.sum() > 0 else "−") + "xyz"[np.abs(axis).argmax()]
