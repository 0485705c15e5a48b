"""What a continuous-wave radar makes of a body and a room: echoes, noise, filters, clipping, counts."""

from dataclasses import dataclass, replace
from typing import Literal, cast, get_args

import numpy as np
import scipy

from cellwatch.simulator.body import Body, Person, log_uniform, wander
from cellwatch.simulator.doppler.room import PHYSICS_HZ, Bursts, Echo, Fan, Neighbour, phasor, unrest
from ingest import rcr
from ingest.files.recording import Block
from processors.processor import Floats

Output = Literal["two-gain", "single", "iq", "phase", "unwrapped"]
"""`phase` is I and Q without their strength; `unwrapped` is that angle, added up, as one signal."""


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
    bursts: Bursts | None = None
    neighbour: Neighbour | None = None
    coupling_hz: float = 0
    """The lower corner of an AC-coupled I/Q receiver."""
    clutter: float = 0
    """The still echo that is folded into a phase, against the chest's."""
    limbs: float = 1
    """Their echoes, against the usual. A narrow beam or a range bin holds less of them."""
    fading: float = 0
    """How far the echo falls, in nepers, when a walker is at the far end."""
    restless: float = 0
    """How far the room's own echo swells and flickers, against the chest's."""
    clipping: float = 0
    """The receiver's range, against the chest's echo; 0 for no limit."""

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

    @classmethod
    def varied(cls, rng: np.random.Generator, person: Person, output: Output | None = None) -> "Radar":
        """Any wavelength and receiver, with noise from 50 to 9 dB under this person's breath."""
        output = output or cast(Output, rng.choice(get_args(Output), p=[0.14, 0.08, 0.44, 0.24, 0.1]))
        wavelengths_mm = {
            "two-gain": [51.7],
            "single": [51.7, 28.5, 12.4, 4.9],
            "iq": [51.7, 28.5, 12.4, 10.7, 4.9, 3.9],
        }
        wavelength_mm = float(rng.choice(wavelengths_mm.get(output, [12.4, 4.9, 4.9, 4.9, 3.9])))
        breath = min(0.2 * person.chest_mm * 4 * np.pi / wavelength_mm, 0.7)
        noise = breath * 10 ** (-rng.triangular(9, 38, 52) / 20)
        base = cls.random(rng, output)
        if output in ("phase", "unwrapped"):
            rate_hz, noise = float(rng.choice([7.5, 10, 10, 10, 17, 20])), min(noise, 0.08)
        else:
            rate_hz = (
                base.rate_hz if output == "two-gain" else float(rng.choice([7, 10, 10, 12, 20, 20, 40, 100]))
            )
        coupling_hz = log_uniform(rng, 0.03, 0.5) if output == "iq" and rng.random() < 0.2 else 0
        if output == "iq" and wavelength_mm < 6 and rng.random() < 0.2:  # a motion detector's filter
            coupling_hz, rate_hz, noise = log_uniform(rng, 0.5, 6), 100, noise / 5
        return replace(
            base,
            rate_hz=rate_hz,
            wavelength_mm=wavelength_mm,
            top_hz=base.top_hz if output == "two-gain" or rng.random() < 0.3 else np.inf,
            noise=noise,
            drift=min(noise * log_uniform(rng, 0.3, 10), 0.4 * breath),
            coupling_hz=coupling_hz,
            clutter=log_uniform(rng, 0.02, 2),
            limbs=log_uniform(rng, 0.1, 1),
            fading=rng.uniform(0, 4.5),
            restless=breath * log_uniform(rng, 0.01, 0.4) if rng.random() < 0.4 else 0,
            clipping=rng.uniform(1, 3) if rng.random() < 0.1 else 0,
        )


def observe(rng: np.random.Generator, body: Body, radar: Radar) -> Block:
    """`body` must be at PHYSICS_HZ."""
    size = len(body.chest_mm)
    times_s = np.arange(size) / PHYSICS_HZ
    echo = _body_echo(rng, body, radar)
    echo += sum(source.echo(rng, size) for source in (radar.fan, radar.bursts) if source)
    if radar.neighbour:
        echo += radar.neighbour.echo(rng, size, 4 * np.pi / radar.wavelength_mm)
    if radar.restless:
        echo += radar.restless * unrest(rng, size)
    taken_s = np.arange(int(body.duration_s * radar.rate_hz)) / radar.rate_hz
    # A pulsed radar takes single looks, with no filter before them.
    band_hz = radar.rate_hz if radar.top_hz == np.inf and radar.output != "single" else PHYSICS_HZ

    def with_noise(values: Floats) -> Floats:
        white = radar.noise * np.sqrt(band_hz / 2) * rng.normal(size=size)
        noisy: Floats = values + white + radar.drift * wander(rng, size, 30 * PHYSICS_HZ)
        return noisy

    if radar.output in ("phase", "unwrapped"):
        echo += radar.clutter * np.exp(1j * rng.uniform(0, 7)) * (1 if rng.random() < 0.5 else body.present)
        turned = np.angle(
            (with_noise(echo.real) + 1j * with_noise(echo.imag))[(taken_s * PHYSICS_HZ).astype(int)]
        )
        if radar.output == "phase":
            return Block(taken_s, np.column_stack((np.cos(turned), np.sin(turned))), ("i", "q"))
        return Block(taken_s, np.unwrap(turned)[:, None], ("signal",))
    if radar.output == "iq":
        skewed = (echo * np.exp(1j * rng.uniform(-0.2, 0.2))).imag * rng.uniform(0.7, 1.3)
        analogue = [_condition(with_noise(part), radar) + rng.normal(0, 3) for part in (echo.real, skewed)]
    else:
        analogue = _amplify(with_noise(echo.real), radar)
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
    echo = phasor(chest_phase + per_mm * (trunk_mm + chest_mm))
    echo += rng.uniform(0.2, 0.7) * phasor(belly_phase + per_mm * (trunk_mm + belly_mm))
    for limb_mm in body.limbs_mm:
        echo += (
            radar.limbs * rng.uniform(0.3, 1.5) * phasor(rng.uniform(0, 7) + per_mm * (trunk_mm + limb_mm))
        )
    if radar.fading:
        speed_mm_s = _low_pass(np.abs(np.gradient(body.trunk_mm)) * PHYSICS_HZ, 0.3)
        far = (1 + np.sin(np.arange(len(view)) / PHYSICS_HZ * 2 * np.pi / rng.uniform(8, 30))) / 2
        echo *= np.exp(-radar.fading * far * np.clip(speed_mm_s / 150 - 1, 0, 1))
    return echo * _low_pass(body.present.astype(float), 1)


def _low_pass(values: Floats, corner_hz: float) -> Floats:
    b, a = scipy.signal.butter(1, corner_hz, fs=PHYSICS_HZ)
    filtered: Floats = scipy.signal.lfilter(b, a, values - values[0]) + values[0]
    return filtered


def _condition(values: Floats, radar: Radar) -> Floats:
    if radar.top_hz < np.inf:
        values = _low_pass(values, min(radar.top_hz, radar.rate_hz / 2))
    if radar.coupling_hz:
        values = values - _low_pass(values, radar.coupling_hz)
    return (
        values.clip(*(values.mean() + side * radar.clipping for side in (-1, 1)))
        if radar.clipping
        else values
    )


def _amplify(mixer: Floats, radar: Radar) -> list[Floats]:
    """Two AC-coupled stages that together pass 0.1 Hz to `top_hz`, in counts about the middle of the scale."""
    stage = scipy.signal.butter(1, [0.065, min(1.55 * radar.top_hz, 50)], "bandpass", fs=PHYSICS_HZ)
    low = scipy.signal.lfilter(*stage, radar.counts * (mixer - mixer[:60].mean())).clip(-540, 540)
    second_gain = radar.second_gain if radar.output == "two-gain" else 200 / radar.counts
    return [low, scipy.signal.lfilter(*stage, second_gain * low)]
