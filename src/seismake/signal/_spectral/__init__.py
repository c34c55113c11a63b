"""Detrending, tapers, filters, spectra and the frequency grid."""
