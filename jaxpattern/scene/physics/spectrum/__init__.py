"""How much of a transmitter's power a receiver's filter takes in."""

from jaxpattern.scene.physics.spectrum.curves import spectral_reach_mhz
from jaxpattern.scene.physics.spectrum.share import SPECTRUM_KEYS, TOUCHING, accepted_share, rejection

__all__ = ["SPECTRUM_KEYS", "TOUCHING", "accepted_share", "rejection", "spectral_reach_mhz"]
