"""An array's geometry, its cross-spectra by the day and over all days, and its sensors' faults."""
