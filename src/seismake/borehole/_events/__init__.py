"""One earthquake on a borehole's sensors."""
