"""What a rate-only module reported: its saved packets, or a table of presence and rates."""

from collections.abc import Iterator
from pathlib import Path

import numpy as np

from ingest.files import captures
from ingest.files.recording import Block, ReadOptions
from ingest.files.table import Table
from ingest.modules.presence import C1001, CHANNELS, Ld2410

_RATES_HZ = (0.1, 1000.0)
_MODULES = {"LD2410": (Ld2410, 10.0), "C1001": (C1001, 1.0)}
_SPELLINGS = (
    ("presence", "present", "has_target"),
    ("breathing_bpm", "breath_rate", "breathing_rate", "respiration_rate"),
    ("heart_bpm", "heart_rate"),
)


def read(path: Path, options: ReadOptions) -> Iterator[Block]:
    options.check_rate(path, _RATES_HZ)
    if module := captures.module_of(path, _MODULES):
        decoder, rate_hz = _MODULES[module]
        yield from captures.read_packets(path, options, decoder(), rate_hz)
        return
    table = Table(path, options)
    found = {n: column for n, names in enumerate(_SPELLINGS) if (column := table.find(*names)) is not None}
    if not found:
        raise table.error(f"none of {', '.join(CHANNELS)} among {table.listing()}")
    for times_s, values in table.blocks(list(found.values()), _RATES_HZ):
        samples = np.full((len(times_s), len(CHANNELS)), np.nan)
        samples[:, list(found)] = values
        yield Block(times_s, samples, CHANNELS)
