"""Arrays in MATLAB, HDF5, netCDF or NumPy files, laid out as a spec describes."""
