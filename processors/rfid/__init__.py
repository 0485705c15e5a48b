"""Breathing from the reads of an RFID tag that is worn on the belly."""
