"""Spatial autocorrelation (SPAC)."""
