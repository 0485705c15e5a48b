"""Simulated radar modules. Their bytes are written from the makers' formats, with no code of the decoders."""
