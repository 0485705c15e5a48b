"""The contract on the bus. The .avsc files are public; the Python in this package is internal."""
