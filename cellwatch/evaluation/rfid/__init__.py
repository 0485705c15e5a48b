"""Scores of the RFID methods."""
