"""Simulated Doppler radars."""
