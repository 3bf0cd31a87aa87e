"""One link: where its ends are, where their antennas point, and what it loses."""
