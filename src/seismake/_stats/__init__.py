"""Robust statistics, jackknives and angles."""
