"""The H/V spectral ratio and its peak."""
