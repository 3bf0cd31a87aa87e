"""From files to cuts, rasters, antennas and tables. `pattern_file` opens a file for the entry points."""
