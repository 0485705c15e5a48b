"""Scores for the PIR and the thermopile."""
