"""The solver for surface waves in layered models."""
