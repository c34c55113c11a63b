"""What is read off an earthquake's waveforms once its origin is known."""
