"""From the stations' phases at one period to a wavefront and its velocity."""
