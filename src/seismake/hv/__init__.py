"""The H/V spectral ratio and its peak, and surveys of single points."""
