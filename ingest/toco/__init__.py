"""A Philips Series 50 fetal monitor, the reference for the band's contractions. It has no part in any alarm."""

CHANNELS = ("toco", "fetal_1_bpm", "fetal_2_bpm", "maternal_bpm")
"""Uterine activity in the monitor's own units, 0 to 127, and three heart rates. What it lacks is NaN."""
RATE_HZ = 4
