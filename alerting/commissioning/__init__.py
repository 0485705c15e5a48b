"""Proof that a cell's sensors cover it: the guided test, its report, and the signal's wear since."""
