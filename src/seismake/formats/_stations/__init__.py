"""Stations' positions and responses."""
