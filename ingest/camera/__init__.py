"""Cameras. A picture lives only until it has been reduced to these few numbers."""

CHANNELS = ("r", "g", "b", "ratio", "pixels", "x", "y", "size", "light")
"""The skin's mean colour; its mean of (R - G) / max(R, G, B); how many pixels it has; the face's centre and
width in pixels; and the whole picture's brightness. What could not be measured is NaN."""
