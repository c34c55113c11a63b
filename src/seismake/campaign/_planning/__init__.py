"""From a study's settings to the files that its jobs read."""
