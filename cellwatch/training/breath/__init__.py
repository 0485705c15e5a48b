"""Trains the breath model, on simulation alone."""
