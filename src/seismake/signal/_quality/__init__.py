"""Samples that are no ground motion: clipping, filled gaps, spikes and transients."""
