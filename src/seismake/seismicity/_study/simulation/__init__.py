"""Picks and records of earthquakes that are known."""
