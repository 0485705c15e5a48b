"""Detection: frames in, records out, with no I/O or clock outside `agents`. Internal."""
