"""The dispersion curve and the tables over all earthquakes."""
