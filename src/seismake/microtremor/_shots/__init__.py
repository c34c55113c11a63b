"""Hammer blows on a line of geophones: multichannel analysis of surface waves (MASW)."""
