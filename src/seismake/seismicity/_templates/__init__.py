"""The search of continuous records for repeats of the catalogue's clear events."""
