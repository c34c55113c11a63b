"""Results over all earthquakes, against depth."""
