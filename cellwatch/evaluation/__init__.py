"""`cellwatch evaluate`: each method, scored on real recordings and on simulated scenes."""
