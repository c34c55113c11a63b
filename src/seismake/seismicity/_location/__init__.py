"""Hypocentres and their errors."""
