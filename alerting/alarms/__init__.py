"""What happens to an alarm between a sensor's finding and a person's visit. No I/O; the clock is passed in."""
