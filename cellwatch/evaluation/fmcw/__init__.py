"""Scores of the FMCW methods."""
