"""Simulated people, rooms and devices. They speak the real protocols, so the real adapters read them."""
