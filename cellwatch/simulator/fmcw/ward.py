"""The ceiling radar and the room under it: echoes, multipath, clutter, drift and noise."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cache, cached_property

import numpy as np
from numpy.typing import NDArray

from cellwatch.simulator.body import log_uniform, wander
from cellwatch.simulator.fmcw.actors import FLOOR_M, MATTRESS_M, RATE_HZ, Actor
from ingest.files.recording import Block
from ingest.fmcw.channels import LIGHT_M_S, Complexes, as_samples
from ingest.fmcw.config import Array
from ingest.fmcw.front_end import FrontEnd, Layout
from processors.processor import Floats

_TX, _RX, _SPACING_M = 14, 13, 0.03
LAYOUT = Layout(
    tuple(np.linspace(6.014e9, 7.76e9, 187).tolist()),
    tuple((tx + 1, rx + 21) for tx in range(_TX) for rx in range(_RX)),
)
_CHUNK = 345  # frames
_SINES, _RANGES_M = np.linspace(-1, 1, 801), np.arange(0, 12, 0.001)


@dataclass(frozen=True)
class Echoes:
    """Frames by echoes. An echo leaves towards one place and comes back from another, if it bounced."""

    out_m: Floats
    back_m: Floats
    extra_m: Floats
    """The path between the two places."""
    strengths: Floats

    def amplitudes(self) -> tuple[Floats, Floats, Floats]:
        """With the distances out and back. Each antenna's gain falls with the square of the cosine."""
        out_m, back_m = (np.sqrt(np.einsum("...i,...i", p, p)) for p in (self.out_m, self.back_m))
        gain = (self.out_m[..., 2] / out_m * self.back_m[..., 2] / back_m) ** 2
        return self.strengths * gain * 4.4 / (out_m * back_m), out_m, back_m


class Ward:
    """The first actor is the patient."""

    def __init__(self, rng: np.random.Generator, actors: Sequence[Actor]) -> None:
        self._actors, self._seed = actors, int(rng.integers(2**32))
        self.frames = len(actors[0].in_bed)
        self.noise = 10 ** (-rng.uniform(32, 48) / 20)
        """In one cell, against a chest of usual strength."""
        self._wall_y_m, self._wall = rng.choice([-1, 1]) * rng.uniform(2.2, 2.8), rng.uniform(0.3, 0.6)
        self._head_wall_m = rng.uniform(1.1, 1.5)
        self._rail_m = np.array([rng.uniform(-0.9, 0.9), rng.uniform(-0.45, 0.45), MATTRESS_M])
        self._rail = rng.uniform(0.08, 0.25)
        bed = rng.uniform((-1, -0.45, MATTRESS_M), (1, 0.45, MATTRESS_M + 0.25), (12, 3))
        floor = rng.uniform((-2, -2, FLOOR_M), (2, 2, FLOOR_M), (10, 3))
        furniture = rng.uniform((-1.5, 0.7, 1.8), (1.5, 1.5, 2.5), (4, 3)) * (1, rng.choice([-1, 1]), 1)
        self._clutter_m = np.vstack((bed, floor, furniture))
        self._clutter = np.array([log_uniform(rng, 0.3, 3) for _ in self._clutter_m])
        self._turns = actors[0].body.posture
        self._bedding_m = rng.uniform((-0.9, -0.4, 2.15), (0.9, 0.4, 2.28), (self._turns[-1] + 1, 3, 3))
        # The oscillator jitters and warms up, which turns strong clutter into noise and drift.
        drift = np.convolve(wander(rng, self.frames + 230, 600 * RATE_HZ), np.hanning(231) / 115, "valid")
        self._gain = np.exp(1j * (0.05 * drift + rng.normal(0, 0.001, self.frames)))

    def blocks(self) -> Iterator[Block]:
        """What the default front end makes of `raw_frame`, worked out from plane waves at far less cost."""
        front_end, rng = default_front_end(), np.random.default_rng(self._seed)
        beam_noise, range_noise = _noise_shapes()
        whole = _cells(self._furniture(np.array([0.0, 1.0])))
        for start in range(0, self.frames, _CHUNK):
            rows = slice(start, min(start + _CHUNK, self.frames))
            shade = self._actors[0].in_bed[rows].astype(np.float32)[:, None, None]
            cells = _cells(self._moving(rows)) + whole[0] + shade * (whole[1] - whole[0])
            cells *= self._gain[rows, None, None].astype(np.complex64)
            white = rng.standard_normal((*cells.shape, 2), np.float32).view(np.complex64)[..., 0]
            cells += beam_noise @ white @ range_noise * np.float32(self.noise / 2**0.5)
            times_s = np.arange(rows.start, rows.stop) / RATE_HZ
            yield Block(times_s, as_samples(cells), front_end.channels, front_end.attributes)

    def raw_frame(self, number: int) -> Complexes:
        """Pairs by frequencies, from the true path of every echo between every pair of antennas."""
        rows, front_end = slice(number, number + 1), default_front_end()
        bare, shaded = self._raw_furniture
        frame = (
            _sweep(self._moving(rows)) + bare + np.float32(self._actors[0].in_bed[number]) * (shaded - bare)
        )
        gain = np.linalg.norm(front_end.to_beams[0]) * np.linalg.norm(front_end.to_ranges[:, 0])
        white = np.random.default_rng([self._seed, number]).standard_normal((*LAYOUT.shape, 2), np.float32)
        noise = white.view(np.complex64)[..., 0] * np.float32(self.noise / gain / 2**0.5)
        return np.asarray(frame * np.complex64(self._gain[number]) + noise)

    @cached_property
    def _raw_furniture(self) -> list[Complexes]:
        return [_sweep(self._furniture(np.array([0.0, 1.0])), row) for row in (0, 1)]

    def _furniture(self, shade: Floats) -> Echoes:
        """A body shades half of the bed's own echoes."""
        places = np.broadcast_to(self._clutter_m, (len(shade), *self._clutter_m.shape))
        strengths = self._clutter * (1 - 0.6 * np.outer(shade, np.arange(len(self._clutter)) < 6))
        return Echoes(places, places, 0 * strengths, strengths)

    def _moving(self, rows: slice) -> Echoes:
        bedding = self._bedding_m[self._turns[rows]]
        paths = [(bedding, bedding, np.zeros(bedding.shape[:2]), np.full(bedding.shape[:2], 0.15))]
        for actor in self._actors:
            if not actor.body.present[rows].any():
                continue
            places, strengths = actor.points(rows)
            paths.append((places, places, 0 * strengths, strengths))
            places, strengths = places[:, :3], strengths[:, :3]  # the trunk alone is large enough for ghosts
            rail = np.broadcast_to(self._rail_m, places.shape)
            hop_m = np.linalg.norm(places - rail, axis=2)
            side = places * (1, -1, 1) + (0, 2 * self._wall_y_m, 0)
            head = places * (-1, 1, 1) + (2 * self._head_wall_m, 0, 0)
            for other, extra_m, share in (
                (side, 0 * hop_m, self._wall),
                (head, 0 * hop_m, self._wall),
                (rail, hop_m, self._rail / np.maximum(hop_m / 0.5, 1)),
            ):
                paths += [
                    (places, other, extra_m, share * strengths),
                    (other, places, extra_m, share * strengths),
                ]
        return Echoes(*(np.concatenate(part, axis=1) for part in zip(*paths, strict=True)))


@cache
def default_front_end() -> FrontEnd:
    return FrontEnd(LAYOUT, Array())


def _turn(turns: NDArray[np.floating]) -> Complexes:
    angles = (-2 * np.pi * (turns % 1)).astype(np.float32)
    return np.stack((np.cos(angles), np.sin(angles)), axis=-1).view(np.complex64)[..., 0]


def _sweep(echoes: Echoes, row: int = 0) -> Complexes:
    tx = np.outer(np.arange(_TX) - (_TX - 1) / 2, (_SPACING_M, 0, 0))
    rx = np.outer(np.arange(_RX) - (_RX - 1) / 2, (0, _SPACING_M, 0))
    out_m = np.linalg.norm(echoes.out_m[row] - tx[:, None], axis=2) + echoes.extra_m[row]
    back_m = np.linalg.norm(echoes.back_m[row][:, None] - rx, axis=2)
    sent = _over_the_sweep(out_m, echoes.amplitudes()[0][row])
    return np.asarray((sent @ _over_the_sweep(back_m, np.ones(1))).reshape(LAYOUT.shape[1], -1).T)


def _over_the_sweep(paths_m: Floats, amplitudes: Floats) -> Complexes:
    """The 187 even steps are 11 coarse by 17 fine ones, which saves most of the sines."""
    per_m = np.array(LAYOUT.frequencies_hz)[:, None, None] / LIGHT_M_S
    coarse = _turn(per_m[::17] * paths_m) * amplitudes.astype(np.float32)
    return np.asarray(
        (coarse[:, None] * _turn((per_m[:17] - per_m[0]) * paths_m)).reshape(-1, *paths_m.shape)
    )


@cache
def _responses() -> tuple[Complexes, Complexes, Complexes]:
    """Tables of the front end's answer to a plane wave: by each direction's sine, and by range."""
    front_end, array = default_front_end(), Array()
    weights = front_end.to_beams.reshape(array.along.beams, array.across.beams, -1)
    along, across = (
        _turn(-np.outer(_SINES, places) / front_end.wavelength_m) @ beams.T
        for places, beams in zip(
            front_end.places_m.T,
            (weights[:, array.across.beams // 2], weights[array.along.beams // 2]),
            strict=True,
        )
    )
    offsets_hz = np.array(LAYOUT.frequencies_hz) - np.mean(LAYOUT.frequencies_hz)
    return along, across, _turn(np.outer(2 * _RANGES_M / LIGHT_M_S, offsets_hz)) @ front_end.to_ranges


def _cells(echoes: Echoes) -> Complexes:
    """Frames by beams by range bins."""
    along, across, ranges = _responses()
    amplitudes, out_m, back_m = echoes.amplitudes()
    path_m = out_m + back_m + echoes.extra_m
    phasors = amplitudes.astype(np.float32) * _turn(path_m / default_front_end().wavelength_m)
    x = _look_up(along, _SINES, echoes.out_m[..., 0] / out_m) * phasors[..., None]
    y = _look_up(across, _SINES, echoes.back_m[..., 1] / back_m)
    beams = (x[..., None] * y[..., None, :]).reshape(*path_m.shape, -1)
    return np.asarray(beams.transpose(0, 2, 1) @ _look_up(ranges, _RANGES_M, path_m / 2))


def _look_up(table: Complexes, axis: Floats, at: Floats) -> Complexes:
    """Between entries, since a step from one to the next would look like a movement."""
    place = np.clip((at - axis[0]) / (axis[1] - axis[0]), 0, len(axis) - 1.001)
    before = place.astype(int)
    low = table[before]
    return np.asarray(low + (table[before + 1] - low) * (place - before).astype(np.float32)[..., None])


@cache
def _noise_shapes() -> tuple[Complexes, Complexes]:
    """Neighbouring beams and bins share their noise."""

    def shape(matrix: Complexes) -> Complexes:
        shared = matrix.astype(complex) @ matrix.conj().T
        return np.linalg.cholesky(shared / shared[0, 0] + 1e-6 * np.eye(len(shared))).astype(np.complex64)

    front_end = default_front_end()
    return shape(front_end.to_beams), shape(front_end.to_ranges.T).T
