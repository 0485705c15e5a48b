"""Alerting's two ends of the bus."""
