"""The range-controlled radar (RCR): a 10-bit, two-gain Doppler unit with HTTP or UDP firmware."""

CHANNELS = ("ch0", "ch1")
FULL_SCALE = 1023
ATTRIBUTES = {"full_scale": str(FULL_SCALE)}
WARMING_UP = "both channels are at 5 V: warming up, which takes about 5 minutes after power-on"
