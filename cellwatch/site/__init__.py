"""The site file: reading it, following its changes, and reaching the bus and archive that it names."""
