"""Frequency-wavenumber (f-k) analysis."""
