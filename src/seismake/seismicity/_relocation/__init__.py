"""Events placed relative to each other."""
