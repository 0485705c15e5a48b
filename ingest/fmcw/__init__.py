"""FMCW radars: raw sweeps are reduced to beams by range bins here, before they reach the bus."""
