"""A simulated wing, run through the real pipeline."""
