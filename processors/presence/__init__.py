"""Modules that report only presence or rates."""
