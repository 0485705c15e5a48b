"""UHF RFID readers: LLRP over TCP, and a portable reader's text over a serial port."""

CHANNELS = ("rssi_dbm", "phase_rad", "doppler_hz", "channel", "frequency_mhz", "antenna", "tag")
"""A frame has a row for each read. What a reader does not report is NaN."""

# Values of `tag`. Reference tags count up from 1.
BAND = 0
OTHER_TAG = -1

PHASE_STEPS = 4096  # Impinj's full turn
DOPPLER_STEPS_PER_HZ = 16
