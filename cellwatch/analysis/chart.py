"""Signals, states, rates and alarms in one picture. Its memory does not grow with the recording's length."""

import io
from collections import defaultdict
from contextlib import suppress
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from cellwatch.analysis.offline import Row
from cellwatch.analysis.summary import clock
from processors.processor import Floats
from schemas.records import SECOND_US, Features, Frame, iso_time

FORMATS = ("png", "svg", "pdf")
_BINS = 4096
_MOST_CHANNELS = 3  # more are pixels, range bins or tag reads, which make no sense as a line
# Okabe and Ito's colours, which the colour-blind can tell apart.
_STATES = {
    "still": "#56b4e9",
    "motion": "#e69f00",
    "concern": "#d55e00",
    "convulsion": "#cc79a7",
    "empty": "#009e73",
    "unknown": "#777777",
}
_LINE, _ALARM = "#0072b2", "#b00020"
_TICKS_S = (1, 2, 5, 10, 15, 30, 60, 120, 300, 600, 900, 1800, 3600, 7200, 10800, 21600, 43200, 86400)


class Envelope:
    """The least and greatest value in each bin of time. Bins widen as needed, so no brief event drops out."""

    def __init__(self, width_s: float) -> None:
        self.width_s = width_s
        self.low, self.high = np.full(_BINS, np.nan), np.full(_BINS, np.nan)

    def add(self, times_s: ArrayLike, values: ArrayLike) -> None:
        """What lies before 0 is left out."""
        times, values = np.maximum(times_s, 0), np.where(np.less(times_s, 0), np.nan, values)
        while times.max() >= _BINS * self.width_s:
            empty = np.full(_BINS // 2, np.nan)
            self.low = np.r_[np.fmin(self.low[::2], self.low[1::2]), empty]
            self.high = np.r_[np.fmax(self.high[::2], self.high[1::2]), empty]
            self.width_s *= 2
        bins, finite = (times / self.width_s).astype(np.intp), np.where(np.isfinite(values), values, np.nan)
        with np.errstate(invalid="ignore"):
            np.fmin.at(self.low, bins, finite)
            np.fmax.at(self.high, bins, finite)

    def line(self) -> tuple[Floats, Floats]:
        """Through each bin's two ends. It breaks where there was no value for more than a second or a bin."""
        filled = np.flatnonzero(~np.isnan(self.low))
        times_s = np.repeat((filled + 0.5) * self.width_s, 2)
        values = np.column_stack((self.low[filled], self.high[filled])).ravel()
        breaks = np.flatnonzero(np.diff(times_s) > 1.5 * max(self.width_s, 1)) + 1
        return np.insert(times_s, breaks, np.nan), np.insert(values, breaks, np.nan)

    def spans(self) -> list[tuple[float, float]]:
        """The start and length of each stretch that has values."""
        edges = np.flatnonzero(np.diff(~np.isnan(self.low), prepend=False, append=False)) * self.width_s
        return [(start, end - start) for start, end in zip(edges[::2], edges[1::2], strict=True)]


class Chart:
    def __init__(self, title: str, start_us: int = 0) -> None:
        """With a `start_us` the axis shows the time of day."""
        self._title, self._start_us, self._length_s = title, start_us, 1
        by_second = partial(Envelope, 1.0)
        self._signals: dict[str, Envelope] = defaultdict(partial(Envelope, 1 / 64))
        self._numbers: dict[str, Envelope] = defaultdict(by_second)
        self._states: dict[str, Envelope] = defaultdict(by_second)
        self._alarms: dict[str, Envelope] = defaultdict(by_second)

    def add_signal(self, record: Frame | Features, named: bool = True) -> None:
        sensor = f"{record.sensor}\n" if named else ""
        if isinstance(record, Features):
            if count := len(record.waveform):
                end_s = (record.time_us - self._start_us) / SECOND_US
                self._signals[f"{sensor}waveform"].add(end_s + np.arange(-count, 0) / count, record.waveform)
        elif record.samples and len(record.channels) <= _MOST_CHANNELS:
            with suppress(ValueError):
                times_us, samples = record.unpack()
                for channel, values in zip(record.channels, samples.T, strict=True):
                    self._signals[f"{sensor}{channel}"].add((times_us - self._start_us) / SECOND_US, values)

    def add(self, row: Row) -> None:
        self._length_s, middle_s, counter = row.t, row.t - 0.5, row.counter
        self._states[row.state].add(middle_s, 1)
        for kind in row.alarms:
            self._alarms[kind].add(middle_s, 1)
        timed = counter if counter and counter.since_breath_s is not None else None
        numbers = {
            "breathing": row.breathing_bpm,
            "heart": row.heart_bpm,
            "pause": timed.since_breath_s if timed else None,
            "limit": timed.alarm_s if timed else None,
        }
        for name, value in numbers.items():
            if value is not None:
                self._numbers[name].add(middle_s, value)

    def render(self, format: str) -> bytes:
        from matplotlib.figure import Figure  # slow to import

        signals = sorted(
            self._signals.items(),
            key=lambda item: item[0].removesuffix("waveform") + "~" * item[0].endswith("waveform"),
        )
        heights = [*[1.1] * len(signals), 1.3, 1, 1, 1, 0.25 + 0.22 * max(1, len(self._alarms))]
        figure = Figure((12, sum(heights) + 0.9), 110, layout="constrained")
        *top, states, pause, breathing, heart, alarms = figure.subplots(
            len(heights), sharex=True, height_ratios=heights
        )
        figure.suptitle(self._title, parse_math=False)
        for axes, (name, signal) in zip(top, signals, strict=True):
            axes.plot(*signal.line(), color="#333333", linewidth=0.6)
            axes.set_ylabel(name, parse_math=False)
        _lanes(states, {name: (self._states[name], colour) for name, colour in _STATES.items()})
        _lanes(
            alarms, {f"{kind} alarm": (spans, _ALARM) for kind, spans in self._alarms.items()}, "no alarms"
        )
        self._number(pause, "pause", "seconds since\na breath", "pauses not timed")
        self._number(breathing, "breathing", "breaths\na minute", "no rate")
        self._number(heart, "heart", "heartbeats\na minute", "no rate")
        if "limit" in self._numbers:
            pause.plot(
                *self._numbers["limit"].line(),
                color=_ALARM,
                linewidth=0.8,
                linestyle="--",
                label="alarm time",
            )
            pause.legend(loc="upper left", frameon=False, fontsize=8)
        self._time_axis(alarms)
        for axes in figure.axes:
            axes.grid(axis="x", color="#e4e4e4")
            axes.set_axisbelow(True)
            axes.spines[["top", "right"]].set_visible(False)
        figure.align_ylabels()
        figure.savefig(out := io.BytesIO(), format=format)
        return out.getvalue()

    def _number(self, axes: Any, name: str, label: str, nothing: str) -> None:
        axes.set_ylabel(label)
        if name not in self._numbers:
            _say(axes, nothing)
            return
        number = self._numbers[name]
        axes.plot(*number.line(), color=_LINE, linewidth=1.2, marker=".", markersize=1)
        if name != "pause":  # a steady rate must not look like a wild one
            axes.set_ylim(max(0, np.nanmin(number.low) - 4), np.nanmax(number.high) + 4)

    def _time_axis(self, axes: Any) -> None:
        length_s, start_s = self._length_s, self._start_us / SECOND_US
        every_s = next(
            (step for step in _TICKS_S if length_s <= 12 * step), 86400 * (length_s // 864_000 + 1)
        )
        ticks_s = np.arange(-start_s % every_s, length_s + 1e-6, every_s)
        if self._start_us:
            labels = [iso_time(round(start_s + tick) * SECOND_US)[11:19] for tick in ticks_s]
            axes.set_xlabel(f"UTC, from {iso_time(self._start_us)[:10]}")
        else:
            labels = [clock(round(tick)) for tick in ticks_s]
            axes.set_xlabel("time since the first sample")
        axes.set_xticks(ticks_s, labels)
        axes.set_xlim(0, length_s)


def _lanes(axes: Any, lanes: dict[str, tuple[Envelope, str]], nothing: str = "") -> None:
    for place, (lane, colour) in enumerate(lanes.values()):
        axes.broken_barh(lane.spans(), (place - 0.4, 0.8), color=colour, linewidth=0.6)
    axes.set_yticks(range(len(lanes)), list(lanes), parse_math=False)
    axes.set_ylim(max(1, len(lanes)) - 0.4, -0.6)
    if not lanes:
        _say(axes, nothing)


def _say(axes: Any, text: str) -> None:
    axes.set_yticks([])
    axes.text(0.5, 0.5, text, transform=axes.transAxes, ha="center", va="center", color="#777777")
