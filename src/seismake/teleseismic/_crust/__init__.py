"""The Moho's depth in a fixed model."""
