"""Simulated FMCW radars: one in the ceiling over a bed, and one that looks through walls."""
