"""A simulated face: as the numbers of an adapter, or as video."""
