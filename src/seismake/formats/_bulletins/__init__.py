"""Picks, origins and velocity models in the formats of observatories' programs."""
