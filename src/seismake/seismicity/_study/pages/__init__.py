"""The sections and figures of a seismicity report."""
