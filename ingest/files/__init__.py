"""Reads recordings as people save them."""
