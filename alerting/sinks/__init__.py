"""Where alerts go: one module for each kind of route."""
