"""Samples over two angles, and the cuts and grids that are made of them."""
