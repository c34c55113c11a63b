"""The transfer function between two sensors, and what is read from it."""
