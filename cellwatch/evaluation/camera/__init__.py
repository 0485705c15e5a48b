"""Scores for the camera."""
