"""Methods for PIR sensors and thermopile arrays."""
