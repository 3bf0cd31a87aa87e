"""Scenes from TOML files, with their station tables, loss tables and antenna files."""

from jaxpattern.scene.files.scene import load

__all__ = ["load"]
