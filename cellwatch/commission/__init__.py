"""The work behind `cellwatch commission`."""
