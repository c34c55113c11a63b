"""NetCDF products."""
