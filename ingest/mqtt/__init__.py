"""Samples and door contacts that come through an MQTT broker."""
