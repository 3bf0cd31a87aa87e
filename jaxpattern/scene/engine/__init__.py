"""Sums over many links, in flat memory and on any number of devices."""
