"""Elevation models: their files, the grid that they are joined into, and profiles along great circles."""
