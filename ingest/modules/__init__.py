"""Radar modules that people can buy, on a serial port. Each has a decoder without I/O; the rest is shared."""
