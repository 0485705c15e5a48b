"""The Doppler methods' scores."""
