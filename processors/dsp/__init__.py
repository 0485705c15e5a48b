"""Signal processing that every sensor shares. Time runs along the first axis."""
