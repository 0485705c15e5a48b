"""Trains the published infrared classifiers."""
