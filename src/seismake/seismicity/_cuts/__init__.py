"""Each earthquake's waveforms at each station, cut from a day of records."""
