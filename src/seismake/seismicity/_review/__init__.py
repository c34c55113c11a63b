"""An analyst's corrections to picks and events."""
