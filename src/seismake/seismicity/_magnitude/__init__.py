"""Magnitudes and their distribution."""
