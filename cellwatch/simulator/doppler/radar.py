"""What a continuous-wave radar makes of a body and a room: echoes, noise, filters, clipping, counts."""

from dataclasses import dataclass
from typing import Literal

import numpy as np
import scipy
from numpy.typing import NDArray

from cellwatch.simulator.body import LIMBS, Body, log_uniform, wander
from ingest import rcr
from ingest.files.recording import Block
from processors.processor import Floats

PHYSICS_HZ = 120.0

Output = Literal["two-gain", "single", "iq"]
Echo = NDArray[np.complex128]


@dataclass(frozen=True)
class Fan:
    """Anything that a motor moves: a fan's blades, its sweep, the rattle of a vent."""

    frequency_hz: float
    strength: float
    """Its swing in the echo, against that of 4 mm of breathing at the best distance."""

    @classmethod
    def random(cls, rng: np.random.Generator) -> "Fan":
        """Two in five lie in the breathing band."""
        return cls(
            log_uniform(rng, *((0.15, 0.7) if rng.random() < 0.4 else (0.7, 25))), log_uniform(rng, 0.05, 1)
        )


@dataclass(frozen=True)
class Radar:
    output: Output
    rate_hz: float
    wavelength_mm: float
    top_hz: float
    """The amplifier's upper corner."""
    counts: float
    """Low-gain counts for the chest's whole echo; it falls with distance."""
    second_gain: float
    noise: float
    """White noise for each root hertz, against the chest's echo."""
    drift: float
    """Slow wander of the room's echo, against the chest's."""
    at_null: bool = False
    fan: Fan | None = None
    views: tuple[float, ...] | None = None
    """The share of the chest's movement that points at the radar, in each posture; else drawn at random."""

    @classmethod
    def random(cls, rng: np.random.Generator, output: Output | None = None) -> "Radar":
        outputs: list[Output] = ["two-gain", "two-gain", "two-gain", "single", "iq"]
        output = output or outputs[rng.integers(len(outputs))]
        is_rcr = output == "two-gain"
        counts, noise = log_uniform(rng, 4, 80), log_uniform(rng, 2e-4, 2e-3)
        return cls(
            output=output,
            rate_hz=rng.uniform(31, 41) if is_rcr else float(rng.choice([10, 20, 50, 100])),
            wavelength_mm=float(rng.choice([51.7, 28.5, 12.4])) if output == "iq" else 51.7,
            top_hz=float(rng.choice([1.7, 10])) if is_rcr else 30,
            counts=counts,
            second_gain=rng.uniform(30, 60),
            noise=noise,
            drift=noise * log_uniform(rng, 0.5, 10),
        )


def observe(rng: np.random.Generator, body: Body, radar: Radar) -> Block:
    """`body` must be at PHYSICS_HZ."""
    size = len(body.chest_mm)
    times_s = np.arange(size) / PHYSICS_HZ
    echo = _body_echo(rng, body, radar)
    if radar.fan:
        turn = (
            2
            * np.pi
            * np.cumsum(radar.fan.frequency_hz * (1 + 5e-4 * wander(rng, size, 60 * PHYSICS_HZ)))
            / PHYSICS_HZ
        )
        swing = np.sin(turn) + rng.uniform(0, 0.3) * np.sin(2 * turn + rng.uniform(0, 6))
        echo += 0.45 * radar.fan.strength * swing * np.exp(1j * rng.uniform(-1, 1))

    def with_noise(values: Floats) -> Floats:
        white = radar.noise * np.sqrt(PHYSICS_HZ / 2) * rng.normal(size=size)
        noisy: Floats = values + white + radar.drift * wander(rng, size, 30 * PHYSICS_HZ)
        return noisy

    if radar.output == "iq":
        skewed = (echo * np.exp(1j * rng.uniform(-0.2, 0.2))).imag * rng.uniform(0.7, 1.3)
        analogue = [
            _low_pass(with_noise(part), min(radar.top_hz, radar.rate_hz / 2)) + rng.normal(0, 3)
            for part in (echo.real, skewed)
        ]
    else:
        analogue = _amplify(with_noise(echo.real), radar)
    taken_s = np.arange(int(body.duration_s * radar.rate_hz)) / radar.rate_hz
    samples = np.column_stack([np.interp(taken_s, times_s, channel) for channel in analogue])
    if radar.output == "iq":
        return Block(taken_s, samples * log_uniform(rng, 1e-3, 1e3), ("i", "q"))
    counts = np.rint(samples + rng.uniform(495, 530, 2) + rng.normal(0, 0.4, samples.shape)).clip(
        0, rcr.FULL_SCALE
    )
    if radar.output == "single":
        return Block(taken_s, counts[:, 1:] * 5 / rcr.FULL_SCALE, ("signal",))
    return Block(taken_s, counts, rcr.CHANNELS)


def _body_echo(rng: np.random.Generator, body: Body, radar: Radar) -> Echo:
    """Chest, abdomen and limbs each send back an echo whose phase follows its distance."""
    per_mm = 4 * np.pi / radar.wavelength_mm
    postures = int(body.posture[-1]) + 1
    # Seen from the side or the back, the chest moves less. A turn changes that over about a second.
    view = _low_pass(np.array(radar.views or rng.uniform(0.3, 1, postures))[body.posture], 0.5)
    chest_mm, lag = view * (body.chest_mm + body.heart_mm), round(rng.uniform(0, 0.3) * PHYSICS_HZ)
    belly_mm = view * rng.uniform(0.5, 1.2) * np.pad(body.chest_mm, (lag, 0), "edge")[: len(view)]
    chest_phase, belly_phase = rng.uniform(0, 2 * np.pi, 2)
    trunk_mm = body.trunk_mm
    if radar.at_null:  # both echoes turn round within the last breaths, so that a breath shows twice
        final = min(round(body.last_breath_s() * PHYSICS_HZ), len(view) - 1)
        trunk_mm, place = trunk_mm - trunk_mm[final], rng.uniform(0, 1.2)
        recent = slice(max(0, final - round(20 * PHYSICS_HZ)), final)
        chest_phase, belly_phase = (-per_mm * place * part[recent].mean() for part in (chest_mm, belly_mm))
    echo: Echo = np.exp(1j * (chest_phase + per_mm * (trunk_mm + chest_mm)))
    echo += rng.uniform(0.2, 0.7) * np.exp(1j * (belly_phase + per_mm * (trunk_mm + belly_mm)))
    for limb in range(LIMBS):
        echo += rng.uniform(0.3, 1.5) * np.exp(
            1j * (rng.uniform(0, 7) + per_mm * (trunk_mm + body.limbs_mm[limb]))
        )
    return echo * _low_pass(body.present.astype(float), 1)


def _low_pass(values: Floats, corner_hz: float) -> Floats:
    b, a = scipy.signal.butter(1, corner_hz, fs=PHYSICS_HZ)
    filtered: Floats = scipy.signal.lfilter(b, a, values - values[0]) + values[0]
    return filtered


def _amplify(mixer: Floats, radar: Radar) -> list[Floats]:
    """Two AC-coupled stages that together pass 0.1 Hz to `top_hz`, in counts about the middle of the scale."""
    stage = scipy.signal.butter(1, [0.065, min(1.55 * radar.top_hz, 50)], "bandpass", fs=PHYSICS_HZ)
    low = scipy.signal.lfilter(*stage, radar.counts * (mixer - mixer[:60].mean())).clip(-540, 540)
    second_gain = radar.second_gain if radar.output == "two-gain" else 200 / radar.counts
    return [low, scipy.signal.lfilter(*stage, second_gain * low)]
