"""The room radar: one beam that looks through walls. It sees activity, not breathing."""
