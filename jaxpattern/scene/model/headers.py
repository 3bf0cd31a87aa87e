"""The key that a column's header spells."""

import re

from jaxpattern.io.reading.text.encoding import plain

_SPELLINGS = {
    "degrees": "deg",
    "degree": "deg",
    "latitude": "lat",
    "longitude": "lon",
    "μs": "us",
    "polarisation": "polarization",
}


def as_key(header: str) -> str:
    """A header in a key's spelling.

    >>> as_key("Azimuth (°)"), as_key(" Power [dBm]"), as_key("Speed, m/s")
    ('azimuth_deg', 'power_dbm', 'speed_m_s')
    """
    words = re.findall(
        r"(?:[^\W_]|\.)+", plain(header).casefold().replace("°", " deg ").replace("%", " percent ")
    )
    words = [_SPELLINGS.get(word, word) for word in words]
    # "power_dbm (dBm)" and "rpm (rpm)" say their unit twice.
    for length in (2, 1):
        if len(words) >= 2 * length and words[-length:] == words[-2 * length : -length]:
            del words[-length:]
    return "_".join(words)
