"""What is known of the cells and the consoles right now."""
