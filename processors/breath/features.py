"""What the model sees of each second. Nothing here depends on the signal's unit, or on later samples.

Every array has a row for each sensor, so that training and a busy worker take many at once. There are two
views of the chest: I and Q as they are, which suits short arcs, and the demodulated angle. One channel has only
the first, and only its I; the rest of its input is zero.
These numbers are part of the model: changing one means training it again.
"""

from functools import cache
from typing import Any

import numpy as np
from numpy.typing import NDArray

from processors.breath import circle
from processors.breath.circle import TINY
from processors.breath.trace import RATE_HZ, Trace
from processors.processor import Floats

SLOW_HZ = 5
LONG_S = 30
LINES_HZ = np.concatenate((np.arange(0.06, 0.57, 0.02), np.geomspace(0.585, 1.25, 14)))
SPECTRA = 2 * len(LINES_HZ)
"""How many of the inputs, at their end, are the two views' spectra."""
_SHORT_S, _QUICK_S = 8, 2
_SIZE_MEMORY_S = np.array([[40.0], [300.0]])
_LINE_MEMORY_S = np.array([[[45.0]], [[240.0]]])
_STEADY_MEMORY_S = 20
_LIMIT = 3  # times the usual size: movement beyond it is turned down, or it would bury half a minute
_FLOOR = 1e-8  # of the usual power
_SERIES, _VIEWS = 3, 2  # I, Q and the angle; I with Q, and the angle
_YOUTH_S = np.array([8.0, 60.0])  # the time since the start fades over these

State = NDArray[Any]


def _fourier(size: int, rate_hz: int, length_s: float, lines_hz: Any) -> Floats:
    """Cosines and sines in turn, under a window over the newest samples that leans towards the present."""
    ago_s = np.arange(size)[::-1] / rate_hz + 0.5 / rate_hz
    window = np.sin(np.pi * np.minimum(ago_s / length_s, 1) ** 0.7) ** 2
    waves = np.exp(2j * np.pi * np.outer(ago_s, lines_hz)) * (window / window.sum())[:, None]
    return np.ascontiguousarray(waves).view(np.float64)


def _smoothing(size: int, taps: int, ends: Any) -> Floats:
    columns = np.zeros((size, len(ends)))
    for column, end in zip(columns.T, ends, strict=True):
        column[size - end - taps : size - end] = np.hanning(taps + 2)[1:-1] / ((taps + 1) / 2)
    return columns


_QUICK_HZ = np.arange(1, 10.1, 0.5)
_QUICK = _fourier(_QUICK_S * RATE_HZ, RATE_HZ, _QUICK_S, _QUICK_HZ)
_QUICK_BANDS = (
    np.repeat(np.digitize(_QUICK_HZ, (1.9, 2.9, 4.4, 6.9))[:, None] == np.arange(5), 2, axis=0) * 1.0
)
_THINNING = _smoothing(_QUICK_S * RATE_HZ, 8, range(16, -1, -4))
_SHORT = np.hstack(
    (
        _fourier(_SHORT_S * SLOW_HZ, SLOW_HZ, 4, (0.25, 0.5, 0.8)),
        _fourier(_SHORT_S * SLOW_HZ, SLOW_HZ, 8, (0, 0.15, 0.3, 0.45)),
    )
)
_SHORT_BANDS = np.repeat(np.eye(7), 2, axis=0)
_WAVE = np.hstack((_smoothing(_SHORT_S * SLOW_HZ, 1, range(5)), _smoothing(_SHORT_S * SLOW_HZ, 8, (0, 2, 4))))
_LONG = _fourier(LONG_S * SLOW_HZ, SLOW_HZ, LONG_S, LINES_HZ)
_TILT = 1 / (LINES_HZ**2 + 0.3**2)  # steps favour quick lines; this evens out the band of breathing
_LINE_BANDS = (np.digitize(LINES_HZ, (0.13, 0.21, 0.31, 0.45, 0.7))[:, None] == np.arange(6)) * _TILT[:, None]
_LOG_HZ = np.log(LINES_HZ / 0.3)
WAVES = 72 + np.arange(_SERIES * _WAVE.shape[1]).reshape(_SERIES, -1)
"""The only inputs that have a sign: the steps along the main axis, across it, and of the angle."""


@cache
def layout(is_iq: bool) -> np.dtype[np.void]:
    series, views = (_SERIES, _VIEWS) if is_iq else (1, 1)
    return np.dtype(
        [
            *([*circle.FIELDS, ("axis", "c16")] if is_iq else []),
            ("age_s", "f8"),
            ("calm_s", "f8"),
            ("sizes", "f8", (2, views)),
            ("floors", "f8", 2),
            ("quick", "f8", (series, _QUICK_S * RATE_HZ)),
            ("short", "f8", (series, _SHORT_S * SLOW_HZ)),
            ("long", "f8", (series, LONG_S * SLOW_HZ)),
            ("lines", "c16", (series, len(LINES_HZ))),
            ("pace", "c16", (views, len(LINES_HZ))),
            ("usual", "f8", (2, views, len(LINES_HZ))),
            ("novelty", "f8", (2, views)),
            ("wobble", "f8", (views, len(LINES_HZ))),
        ]
    )


def start(count: int, is_iq: bool) -> State:
    state = np.zeros(count, layout(is_iq))
    if is_iq:
        state["axis"] = 1
    return state


def _by_view(series: NDArray[Any]) -> NDArray[Any]:
    if series.shape[1] == 1:
        return series + 0  # as if Q were added: the sign of a zero shows in its angle
    views = series[:, 1:].copy()
    views[:, 0] += series[:, 0]
    return views


def _by_series(views: NDArray[Any]) -> NDArray[Any]:
    return views if views.shape[1] == 1 else views[:, (0, 0, 1)]


def _times(series: Floats, matrix: Floats) -> Floats:
    product: Floats = series.reshape(-1, len(matrix)).dot(matrix).reshape(len(series), series.shape[1], -1)
    return product


def _append(state: State, field: str, rows: Floats) -> Floats:
    state[field] = joined = np.concatenate((state[field][:, :, rows.shape[2] :], rows), axis=2)
    return joined


def step(state: State, trace: Trace) -> NDArray[np.float32]:
    """Advances `state` by one second, and gives the model's input."""
    count, steps = len(state), trace.steps
    state["age_s"] = age_s = state["age_s"] + 1
    speed = np.abs(steps.reshape(count, SLOW_HZ, -1).sum(axis=2))
    if is_iq := state.dtype == layout(True):
        usual = np.exp(state["sizes"][:, 0, 0])
        trust = np.where(age_s > 1, np.minimum(speed.mean(axis=1) ** 2 / (4 * usual + TINY), 1), 1)
        turns, fit = circle.demodulate(state, steps, trust)
        has_angle = (state["stretch"].imag != 0)[:, None]  # not while I or Q stands still
        quick = _append(state, "quick", np.stack((steps.real, steps.imag, turns * has_angle), axis=1))
    else:
        quick = _append(state, "quick", steps[:, None])
    slow = _times(quick, _THINNING)
    short = _append(state, "short", slow)
    bands = np.concatenate(
        (_times(_times(short, _SHORT) ** 2, _SHORT_BANDS), _times(_times(quick, _QUICK) ** 2, _QUICK_BANDS)),
        axis=2,
    )
    bands = _by_view(bands)
    size, change = _follow_size(state, bands)
    levels = np.log(bands / size[:, :, None] + _FLOOR)
    blur = np.log(trace.blur / size[:, :1] + _FLOOR)
    noise = np.stack((levels[:, 0, -1], blur[:, 1]), axis=1)
    absolute = noise + np.log(size[:, :1])
    state["floors"] += (absolute - state["floors"]) / np.minimum(age_s, _SIZE_MEMORY_S[0])[:, None]

    gain = np.minimum(_LIMIT * np.sqrt(size / (_by_view((slow * slow).mean(axis=2)) + TINY)), 1)
    long = _append(state, "long", slow * _by_series(gain)[:, :, None])
    lines, spectra = _lines(state, long, size, gain[:, 0] ** 2)
    by_view = np.concatenate((levels / 4, change, lines), axis=2)
    waves, arc = _times(short, _WAVE), np.zeros((count, 5))
    if is_iq:
        _turn_to_the_axis(state, waves, size)
        by_view[:, 1] *= has_angle
        spectra[:, 1] *= has_angle
        arc[:, :3], arc[:, 3] = np.log(fit + 1e-3) / 2, np.log(size[:, 1]) / 4
        arc = (arc + 1) * has_angle
    return np.concatenate(
        (
            *_padded(by_view, _VIEWS),
            *_padded(np.arcsinh(waves / _by_series(np.sqrt(size))[:, :, None]) * 0.7, _SERIES),
            np.log(speed**2 / size[:, :1] + _FLOOR) / 6,
            blur / 6,
            (absolute - state["floors"]) / 2,
            arc,
            np.exp(age_s[:, None] / -_YOUTH_S),
            *_padded(spectra, _VIEWS),
        ),
        axis=1,
        dtype=np.float32,
    ).clip(-6, 6)


def _padded(rows: Floats, width: int) -> tuple[Floats, Floats]:
    """Each sensor's rows end to end, and zeros for those that it lacks."""
    count, own, length = rows.shape
    return rows.reshape(count, -1), np.zeros((count, (width - own) * length))


def _follow_size(state: State, bands: Floats) -> tuple[Floats, Floats]:
    """The usual power in the band of breathing, and how the present and the longer past differ from it."""
    now, sizes, age_s = (
        np.log(bands[:, :, :3].sum(axis=2) + TINY),
        state["sizes"],
        state["age_s"][:, None, None],
    )
    # A flat second says nothing of the size, and neither does a size that was learned from one.
    is_lost = (now[:, None] - sizes > -np.log(_FLOOR) * 2) | (age_s <= 2)
    shares = np.where(is_lost, 1, 1 / np.minimum(age_s, _SIZE_MEMORY_S))
    surprise = now[:, None] - sizes
    sizes += np.where(is_lost, surprise, np.maximum(surprise, np.log(_FLOOR) / 2)) * shares
    change = np.stack((now - sizes[:, 0], sizes[:, 0] - sizes[:, 1]), axis=2) / 3
    return np.exp(sizes[:, 0]), change


def _turn_to_the_axis(state: State, waves: Floats, size: Floats) -> None:
    """The newest steps of I and Q become those along their main axis, and across it."""
    plane = waves[:, 0] + 1j * waves[:, 1]
    lean = (plane[:, SLOW_HZ:] ** 2).sum(axis=1) / size[:, 0]
    axis = state["axis"]
    turned = np.sqrt(axis**2 * 8 + lean / (1 + np.abs(lean) / 4) + TINY)
    state["axis"] = axis = turned * np.where((turned * axis.conj()).real < 0, -1, 1) / np.abs(turned)
    plane *= axis.conj()[:, None]
    waves[:, 0], waves[:, 1] = plane.real, plane.imag


def _lines(state: State, long: Floats, size: Floats, calm: Floats) -> tuple[Floats, Floats]:
    """How the strongest line of the last half minute compares with the past, and the whole spectrum.

    A machine keeps its pace and its level, so each second of it can be foreseen from the one before. And it
    was there beside the breathing.
    """
    lines = _times(long, _LONG).view(np.complex128)
    pace = _by_view(lines * state["lines"].conj())
    turn = pace * state["pace"].conj()
    slip = np.arctan2(np.abs(turn.imag), turn.real.copy())  # unbroken arrays are several times as fast
    missed = lines - state["lines"] * _by_series(state["pace"] * (1 / (np.abs(state["pace"]) + TINY)))
    unforeseen = _times(_by_view(missed.real**2 + missed.imag**2), _LINE_BANDS) + _FLOOR * size[:, :, None]
    power = _by_view(lines.real**2 + lines.imag**2) * _TILT + _FLOOR * size[:, :, None]
    state["lines"], state["pace"] = lines, pace

    level, usual = np.log(power), state["usual"]
    state["calm_s"] += calm
    # The window takes this long to fill, and only then does the past begin.
    learned_s = np.maximum(np.minimum(state["calm_s"], state["age_s"] - LONG_S / 2), calm + TINY)
    shares = calm[:, None, None, None] / np.minimum(learned_s[:, None, None, None], _LINE_MEMORY_S)
    rise = level[:, None] - usual
    usual += rise * shares
    rise *= 1 - shares
    novelty = np.log(unforeseen[:, :, :-1].sum(axis=2))[:, None] - state["novelty"]
    state["novelty"] += novelty * shares[..., 0]
    state["wobble"] += (slip - state["wobble"]) / np.minimum(state["age_s"], _STEADY_MEMORY_S)[:, None, None]

    total = power.sum(axis=2, keepdims=True)
    share = power / total
    focus = (share * share).sum(axis=2)
    peak = share * share / focus[:, :, None]
    old = np.exp(2 * (usual - usual.max(axis=3, keepdims=True)))
    old /= old.sum(axis=3, keepdims=True)
    summary = (
        np.log(total[:, :, 0] / size) / 3,
        np.log(focus) + 2,
        np.log(share).mean(axis=2) / 2 + 2.5,
        peak.dot(_LOG_HZ),
        np.log(np.vecdot(peak, slip) + 1e-4) / 2 + 2,
        np.log(np.vecdot(peak, state["wobble"]) + 1e-4) / 2 + 1.5,
    )
    past = (
        novelty * (1 - shares[..., 0]) / 3,
        np.arcsinh(2 * np.vecdot(peak[:, None], rise)) / 2,
        np.arcsinh(2 * np.vecdot(old, rise)) / 2,
        np.log(np.vecdot(peak[:, None], np.abs(rise)) + 1e-2) / 2,
        np.sqrt(peak[:, None] * old).sum(axis=3) * 2 - 1,
    )
    compared = np.concatenate(past, axis=1).transpose(0, 2, 1)
    told = np.concatenate((np.log(unforeseen / total) / 4 + 2, np.stack(summary, axis=2), compared), axis=2)
    return told, 4 * np.sqrt(np.sqrt(share)) - 1.2
