"""The command line and the wiring of all other packages. Internal."""
