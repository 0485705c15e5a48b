"""A simulated PIR and thermopile, the scenes that they watch, and the boards that print their samples."""
