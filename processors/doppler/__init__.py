"""Continuous-wave Doppler radar: two-gain, single-channel or I/Q."""
