"""Triggers, and the onsets of P and S."""
