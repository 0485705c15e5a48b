"""A simulated belly band, its radio path, and readers that speak the real protocols."""
