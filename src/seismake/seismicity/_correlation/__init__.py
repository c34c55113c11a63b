"""Differential times of neighbouring events from their waveforms, and families of like events."""
