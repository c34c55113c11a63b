"""Continuous records as aligned, masked windows."""
