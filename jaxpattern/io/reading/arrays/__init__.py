"""HDF5, NetCDF, MATLAB and NumPy files, whose variables become the columns of a table."""
