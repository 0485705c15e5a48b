"""A site's records and settings in one private file. docs/backups.md gives the format."""
