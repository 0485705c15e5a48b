"""FMCW and other radars that give range bins."""
