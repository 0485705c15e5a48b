"""What a PIR and a thermopile make of a simulated body.

Sizes follow the published set-up at about 1 m. The thermopile's noise, pattern and drift, and the PIR's
spikes, are as large as in the real recordings.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
import scipy

from cellwatch.simulator.body import LIMBS, Body, log_uniform, wander
from ingest.files.recording import Block
from ingest.infrared import CHANNELS, SIDE, Kind, channels_of
from processors.processor import Floats

PHYSICS_HZ = 40
RATES_HZ: dict[Kind, int] = {"pir": 20, "thermopile": 10}
_SUPPLY_V, _TOP_COUNT = 3.3, 1023


def places_mm(rng: np.random.Generator, body: Body) -> Floats:
    """The trunk, then each limb. A body's movements wander without bound; here each ends within the bed."""
    free = np.vstack((body.trunk_mm, body.limbs_mm))
    steps = np.diff(free, prepend=free[:, :1])
    edges = np.flatnonzero(np.diff(body.moving, prepend=False, append=False)).reshape(-1, 2)
    place = np.zeros(1 + LIMBS)
    for start, end in edges:
        reached = place + steps[:, start:end].sum(axis=1)
        place = 130 * np.tanh(reached / 130)
        ease = scipy.signal.windows.tukey(end - start + 2, 0.5)[1:-1]
        steps[:, start:end] += np.outer(place - reached, ease / ease.sum())
    places: Floats = np.cumsum(steps, axis=1)
    places[1:] += places[0]
    return places


@dataclass(frozen=True)
class Pir:
    breath_v: float
    """Amplitude of an ordinary breath at the output."""
    pulse_share: float
    body_v: float
    """Amplitude, before the filters, of a body that crosses the lens's zones."""
    zone_mm: float
    low_hz: float
    noise_v: float
    draught_v: float
    spikes_hz: float

    @classmethod
    def random(cls, rng: np.random.Generator) -> "Pir":
        return cls(
            breath_v=rng.uniform(0.1, 0.3),
            pulse_share=log_uniform(rng, 0.06, 0.15),
            body_v=rng.uniform(2, 5),
            zone_mm=rng.uniform(300, 900),
            low_hz=log_uniform(rng, 0.05, 0.25),
            noise_v=rng.uniform(0.005, 0.012),
            draught_v=log_uniform(rng, 0.002, 0.012),
            spikes_hz=0.2 if rng.random() < 0.2 else 0,
        )


def watch_with_pir(rng: np.random.Generator, body: Body, pir: Pir | None = None) -> Block:
    pir, size = pir or Pir.random(rng), len(body.chest_mm)
    front_end = np.vstack(
        [scipy.signal.butter(1, pir.low_hz, "highpass", fs=body.rate_hz, output="sos")]
        + [scipy.signal.butter(1, 1.6, fs=body.rate_hz, output="sos")] * 2
    )

    def amplified(wave: Floats) -> Floats:
        volts: Floats = scipy.signal.sosfilt(
            front_end, wave, zi=scipy.signal.sosfilt_zi(front_end) * wave[0]
        )[0]
        return volts

    def sized(wave: Floats, amplitude_v: float) -> Floats:
        volts = amplified(wave * body.present)
        spread = (
            np.sqrt(2 * np.mean(volts[wave * body.present != 0] ** 2)) if (wave * body.present).any() else 1
        )
        return np.asarray(volts * amplitude_v / spread)

    facing = np.exp(0.25 * rng.normal(size=body.posture.max() + 1))[body.posture]
    zones = np.sin(2 * np.pi * places_mm(rng, body) / pir.zone_mm + rng.uniform(0, 2 * np.pi, (1 + LIMBS, 1)))
    spikes = (rng.random(size) < pir.spikes_hz / body.rate_hz) * rng.exponential(
        0.12 * body.rate_hz / 3.7, size
    )
    volts = (
        _SUPPLY_V / 2
        + 0.03 * wander(rng, size, 600 * body.rate_hz)
        + pir.draught_v * wander(rng, size, 2 * body.rate_hz)
        + facing * (sized(body.chest_mm, pir.breath_v) + sized(body.heart_mm, pir.breath_v * pir.pulse_share))
        + amplified(pir.body_v * body.present * (np.array([1, *[0.35] * LIMBS]) @ zones) - spikes)
    )
    volts = volts[:: round(body.rate_hz / RATES_HZ["pir"])]
    counts = np.rint((volts + pir.noise_v * rng.normal(size=len(volts))) / _SUPPLY_V * _TOP_COUNT)
    return Block(
        np.arange(len(counts)) / RATES_HZ["pir"], counts.clip(0, _TOP_COUNT)[:, None], CHANNELS["pir"]
    )


@dataclass(frozen=True)
class Thermopile:
    pixel_mm: float
    room_c: float
    body_c: float
    """Above the room."""
    breath_pixels: float
    """Amplitude of an ordinary breath."""
    noise_c: float
    shape: tuple[int, int] = (SIDE, SIDE)
    """Rows and columns. Every array sees as far up and down; `pixel_mm` and `breath_pixels` are as for 8 x 8."""
    step_c: float = 0.25

    @classmethod
    def random(cls, rng: np.random.Generator) -> "Thermopile":
        return cls(
            pixel_mm=rng.uniform(110, 150),
            room_c=rng.uniform(16, 26),
            body_c=rng.uniform(3, 5),
            breath_pixels=rng.uniform(0.05, 0.1),
            noise_c=rng.uniform(0.15, 0.26),
        )


def watch_with_thermopile(rng: np.random.Generator, body: Body, array: Thermopile | None = None) -> Block:
    array, rate_hz = array or Thermopile.random(rng), RATES_HZ["thermopile"]
    every = round(body.rate_hz / rate_hz)
    places, present = places_mm(rng, body)[:, ::every] / array.pixel_mm, body.present[::every]
    depth_mm = np.quantile(body.chest_mm[body.chest_mm > 0], 0.9) if body.chest_mm.any() else 1
    breath = 2 * array.breath_pixels * body.chest_mm[::every] / depth_mm

    # Axes along and across the bed, in pixels. The trunk and the head rise and fall with the breath.
    turn, (middle_row, middle_column) = rng.uniform(0, np.pi), rng.uniform(-0.7, 0.7, 2)
    middle = (np.array(array.shape)[:, None] - 1) / 2
    rows, columns = (np.indices(array.shape).reshape(2, -1) - middle) * SIDE / array.shape[0]
    along = np.cos(turn) * (columns - middle_column) + np.sin(turn) * (rows - middle_row)
    across = np.cos(turn) * (rows - middle_row) - np.sin(turn) * (columns - middle_column)
    scale = 130 / array.pixel_mm

    def part(centre: tuple[float, float], spread: tuple[float, float], shift: Floats) -> Floats:
        shape: Floats = np.exp(
            -0.5 * ((along / scale - centre[0]) / spread[0]) ** 2
            - 0.5 * (((across - shift[:, None]) / scale - centre[1]) / spread[1]) ** 2
        )
        return shape

    cover = part((0, 0), (2.2, 1.15), places[0] + breath) + 0.7 * part(
        (-2.8, 0), (0.7, 0.7), places[0] + breath / 3
    )
    for limb, centre in zip(places[1:], ((-0.8, 1.7), (-0.8, -1.7), (3, 0.3)), strict=True):
        cover += 0.45 * part(centre, (1.1, 0.55), limb)
    warmth_c = array.body_c * np.tanh(1.3 * cover) * present[:, None]
    # The bed takes on a third of the body's warmth, and gives it off over minutes.
    keep = np.exp(-1 / (150 * rate_hz))
    bed_c = scipy.signal.lfilter([1 - keep], [1, -keep], warmth_c, axis=0, zi=keep * warmth_c[:1])[0] / 3

    size = len(present)
    level_c = array.room_c + 0.25 * wander(rng, size, 20 * rate_hz) + 0.08 * rng.normal(size=size)
    pattern_c = (
        0.2 * rng.normal(size=len(rows)) + rng.uniform(-0.1, 0.1) * rows + rng.uniform(-0.1, 0.1) * columns
    )
    degrees = (
        np.maximum(warmth_c, bed_c)
        + level_c[:, None]
        + pattern_c
        + rng.normal(0, array.noise_c, warmth_c.shape)
    )
    degrees = np.rint(degrees / array.step_c) * array.step_c
    return Block(np.arange(size) / rate_hz, degrees, channels_of(len(rows)))


WATCHERS: dict[Kind, Callable[[np.random.Generator, Body], Block]] = {
    "pir": watch_with_pir,
    "thermopile": watch_with_thermopile,
}
