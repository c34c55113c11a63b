"""Simulated campaigns of each analysis, the faults that spoil them, and what makes an answer wrong."""
