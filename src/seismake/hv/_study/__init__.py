"""The H/V part of a study's report."""
