"""From a wearer to a hopping reader's reads. The figures are those measured on the public recordings."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from cellwatch.simulator.body import LIMBS, log_uniform, wander
from cellwatch.simulator.rfid.wearer import RATE_HZ, Wearer
from ingest.files.rfid import Reads
from ingest.rfid import DOPPLER_STEPS_PER_HZ, PHASE_STEPS
from processors.processor import Floats

BAND_EPC, REFERENCE_EPC, HEART_EPC = (f"e28000000000000000000b{n:02x}" for n in (1, 2, 3))
HOP_TABLE_MHZ = 902.75 + 0.5 * np.random.default_rng(50).permutation(50)
_LIGHT_MM_US = 299_792.458
_ECHOES = LIMBS + 3  # the others come from walls and furniture
_MUTED_S = 0.11  # by the heart tag's circuit, at each beat


@dataclass(frozen=True)
class Radio:
    swing_db: float
    """From rest to the top of a usual breath; of either sign."""
    reads_hz: float = 40
    """Of each tag."""
    noise_db: float = 0.4
    noise_rad: float = 0.03
    dwell_s: float = 0.2036
    dropouts_per_hour: float = 12
    has_phase: bool = True

    @classmethod
    def random(cls, rng: np.random.Generator, swing_db: tuple[float, float]) -> "Radio":
        return cls(
            swing_db=rng.uniform(*swing_db) * rng.choice([-1, 1]),
            reads_hz=log_uniform(rng, 20, 70),
            noise_rad=rng.uniform(0.02, 0.05),
            dwell_s=rng.uniform(0.2, 0.206),
        )


def observe(
    rng: np.random.Generator, wearer: Wearer, radio: Radio, epcs: tuple[str, ...] = (BAND_EPC,)
) -> Reads:
    """The reads of these tags, in order of time. Only the band stretches; all move with the wearer."""
    heard = _listening(rng, wearer.duration_s, radio)
    first_channel, parts = int(rng.integers(50)), []
    for epc in epcs:
        times_s = np.cumsum(
            rng.gamma(12, 1 / 12 / radio.reads_hz, int(wearer.duration_s * radio.reads_hz * 1.1))
        )
        times_s = times_s[times_s < wearer.duration_s]
        kept = heard[(times_s * RATE_HZ).astype(int)]
        if epc == HEART_EPC and len(wearer.beats_s):
            kept &= times_s - np.append(-1, wearer.beats_s)[wearer.beats_s.searchsorted(times_s)] > _MUTED_S
        times_s = times_s[kept]
        values = _replies(rng, wearer, radio, times_s, first_channel, stretches=epc == BAND_EPC)
        parts.append((times_s, values, np.full(len(times_s), epc)))
    times_s, values, names = (np.concatenate(column) for column in zip(*parts, strict=True))
    order = times_s.argsort(kind="stable")
    return Reads(times_s[order], values[order], names[order])


def _listening(rng: np.random.Generator, duration_s: float, radio: Radio) -> NDArray[np.bool_]:
    """A reader rests for a moment every few seconds, and now and then an arm is in the way."""
    heard = np.ones(round(duration_s * RATE_HZ) + 1, bool)
    for per_hour, lengths_s in ((600, (0.1, 0.25)), (radio.dropouts_per_hour, (0.5, 2.5))):
        for start_s in rng.uniform(1, max(duration_s, 2), rng.poisson(per_hour * duration_s / 3600)):
            heard[round(start_s * RATE_HZ) : round((start_s + rng.uniform(*lengths_s)) * RATE_HZ)] = False
    return heard


def _replies(
    rng: np.random.Generator,
    wearer: Wearer,
    radio: Radio,
    times_s: Floats,
    first_channel: int,
    stretches: bool,
) -> Floats:
    def at_reads(signal: Floats) -> Floats:
        return np.interp(times_s * RATE_HZ, np.arange(len(signal)), signal)

    dwells = (times_s / radio.dwell_s).astype(int)
    channels = (dwells + first_channel) % 50
    frequency_mhz = HOP_TABLE_MHZ[channels]
    turns_per_mm = 2 * frequency_mhz / _LIGHT_MM_US
    postures = wearer.posture[np.minimum((times_s * RATE_HZ).astype(int), len(wearer.posture) - 1)]
    count, tag_mm = wearer.posture[-1] + 1, at_reads(wearer.tag_mm)

    # Each posture has its own echoes, and with them its own offset on each channel. Limbs move some of them.
    field = np.ones(len(times_s), complex)
    for echo in range(_ECHOES):
        strength, delay_us = rng.uniform(0.02, 0.08, count), rng.uniform(0.005, 0.06, count)
        path_mm = rng.uniform(-1, 1) * tag_mm + (at_reads(wearer.limbs_mm[echo]) if echo < LIMBS else 0)
        turns = frequency_mhz * delay_us[postures] + turns_per_mm * path_mm
        field += strength[postures] * np.exp(2j * np.pi * turns)

    # The fit of the band changes with the posture, and its response with the frequency.
    fit = np.append(1, rng.uniform(0.7, 1.3, count - 1))[postures] * (1 + 0.02 * (frequency_mhz - 915))
    stretch = at_reads(wearer.stretch) * fit if stretches else 0
    size = int(wearer.duration_s) + 2
    drift = [np.interp(times_s, np.arange(size), wander(rng, size, 20)) for _ in range(2)]
    shared = rng.normal(size=(2, dwells.max(initial=0) + 1))[:, dwells]
    rssi = rng.uniform(-60, -42) + rng.normal(0, 1.5, count)[postures] + rng.normal(0, 0.4, 50)[channels]
    rssi += radio.swing_db * stretch + 20 * np.log10(np.abs(field)) + 0.15 * drift[0] + 0.15 * shared[0]
    rssi += rng.normal(0, radio.noise_db, len(rssi))
    phase = 2 * np.pi * turns_per_mm * (rng.uniform(2000, 9000) - tag_mm) + np.angle(field)
    phase += rng.uniform(-0.03, 0.03) * radio.swing_db * stretch + 0.03 * drift[1] + 0.012 * shared[1]
    phase += rng.normal(0, radio.noise_rad, len(phase)) + np.pi * (rng.random(len(phase)) < 0.06)
    doppler = turns_per_mm * at_reads(np.gradient(wearer.tag_mm) * RATE_HZ) + rng.normal(0, 0.9, len(phase))

    phase = np.rint(phase / (2 * np.pi) * PHASE_STEPS) % PHASE_STEPS * (2 * np.pi / PHASE_STEPS)
    doppler = np.rint(doppler * DOPPLER_STEPS_PER_HZ) / DOPPLER_STEPS_PER_HZ
    values = np.column_stack((np.rint(rssi), phase, doppler, channels + 1, frequency_mhz, np.ones(len(rssi))))
    if not radio.has_phase:
        values[:, 1:3] = np.nan
    return values
