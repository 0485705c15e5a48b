"""What is told after the event: the shift report, the metrics and the archive."""
