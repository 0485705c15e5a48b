"""What the sensors saw and what was made of it, kept as evidence. docs/archive.md has the formats."""
