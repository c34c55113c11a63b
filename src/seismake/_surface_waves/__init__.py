"""Dispersion picks, the ridges that they form, and the one `dispersion.csv`."""
