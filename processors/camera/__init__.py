"""Pulse, its variability and breathing, from the colour of skin."""
