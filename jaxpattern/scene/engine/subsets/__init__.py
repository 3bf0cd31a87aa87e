"""The power at one receiver from any subset of the transmitters, for searches that turn stations off.

Whatever the subset, the work is cut into tiles of one shape, so that a whole search compiles once.
"""
