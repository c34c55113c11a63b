"""Correlation of waveforms: the lag between two windows, and the search of long records for a template."""
