"""Adapters and file readers: device bytes in, frames out. Internal."""
