"""Offline work on recordings: detection without Kafka, calibration, summaries and charts."""
