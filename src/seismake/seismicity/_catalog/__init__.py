"""Catalogues: merged bulletins, tables and time series."""
