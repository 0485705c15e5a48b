"""One second's reads by tag, and the faults that every method must report."""

from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from processors.dsp.repeats import Repeats
from processors.processor import Floats, Reading, Second

RSSI, PHASE = 0, 1
BAND = 0
_COLUMNS = ("rssi_dbm", "phase_rad", "doppler_hz", "channel", "frequency_mhz", "antenna", "tag")


@dataclass(frozen=True)
class CheckSettings:
    least_reads: int = 9  # in three seconds; fewer cannot follow a breath
    no_tag_s: int = 10  # until then a silent band may be a passing arm
    frozen_s: int = 4
    # Whole decibels can stand still in a real pause, so without a phase the longest life alarm comes first.
    frozen_strength_s: int = 120
    jumpy_s: int = 3  # in a row, with jumps of the phase on what seems one channel
    jumpy_reads: int = 5  # that a second needs to show them
    jump_rad: float = 0.4
    jump_over_usual: int = 5


SETTINGS = CheckSettings()


@dataclass(frozen=True)
class Reads:
    """The reads of one tag. What the reader does not report is NaN."""

    times_s: Floats
    """Within the second."""
    signals: Floats
    """Columns RSSI and PHASE."""
    doppler_hz: Floats
    frequency_mhz: Floats
    paths: NDArray[np.int64]
    """A number for each pair of antenna and channel: each has its own offset in both signals."""

    def __len__(self) -> int:
        return len(self.times_s)

    def only(self, kept: NDArray[np.bool_]) -> "Reads":
        return self if kept.all() else Reads(*(values[kept] for values in vars(self).values()))


def reads_of(second: Second, tag: int = BAND) -> Reads:
    """Those with a strength or a phase. Without a `tag` channel, all reads are the band's."""
    rows = second.samples
    if tuple(second.channels) != _COLUMNS:
        named = dict(zip(second.channels, rows.T, strict=True))
        if not named.keys() & _COLUMNS[:2]:
            raise ValueError(f"RFID frames need rssi_dbm or phase_rad, not {', '.join(second.channels)}")
        named.setdefault("tag", np.zeros(len(rows)))
        rows = np.column_stack([named.get(name, np.full(len(rows), np.nan)) for name in _COLUMNS])
    finite = np.abs(rows) < 1e6  # no reader measures more, and one such value would swamp a minute
    kept = (rows[:, 6] == tag) & (finite[:, RSSI] | finite[:, PHASE])
    rows, finite = rows[kept], finite[kept]
    labels = np.where(finite[:, 3:6], rows[:, 3:6], 0).clip(0, 1e6)
    channels = np.where(finite[:, 3], labels[:, 0], labels[:, 1]) * 100
    paths = (channels.round() * 64 + labels[:, 2]).astype(np.int64)
    rows = np.where(finite, rows, np.nan)
    return Reads(second.times_s[kept], rows[:, :2], rows[:, 2], rows[:, 4], paths)


def half_turns(angles_rad: Floats) -> Floats:
    """Wrapped to a quarter turn either way, since a reader knows the phase only up to half a turn."""
    return (angles_rad + np.pi / 2) % np.pi - np.pi / 2


class UnseenHops:
    """A reader that hops without saying so makes the phase useless. On a fixed frequency it is the best signal."""

    def __init__(self) -> None:
        self._jumpy_s = 0

    def without_phase(self, reads: Reads) -> Reads:
        """The same reads, unless the phase has been seen to jump on what seems one channel."""
        if (
            self._jumpy_s < SETTINGS.jumpy_s
            and len(reads) > SETTINGS.jumpy_reads
            and (reads.paths == reads.paths[0]).all()
        ):
            steps_rad = np.abs(half_turns(np.diff(reads.signals[:, PHASE])))
            jumps = np.count_nonzero(
                steps_rad > max(SETTINGS.jump_rad, SETTINGS.jump_over_usual * float(np.median(steps_rad)))
            )
            self._jumpy_s = self._jumpy_s + 1 if jumps >= 2 else 0
        if self._jumpy_s < SETTINGS.jumpy_s or np.isnan(reads.signals[:, RSSI]).any():
            return reads
        return replace(reads, signals=reads.signals * (1, np.nan))


class Checks:
    def __init__(self) -> None:
        self._repeats = Repeats()
        self._counts = [SETTINGS.least_reads] * 2
        self._silent_s = self._frozen_s = 0
        self._last_read = b""
        self._has_changed = False

    def fault(self, reads: Reads) -> Reading | None:
        recent = sum(self._counts) + len(reads)
        self._counts = [self._counts[1], len(reads)]
        if not len(reads) or recent < SETTINGS.least_reads:
            self._silent_s += 1
            cause = "the band is hardly read" if len(reads) else "the band does not answer"
            return Reading.unknown(
                "blind" if self._silent_s < SETTINGS.no_tag_s else "fault", f"no tag: {cause}"
            )
        self._silent_s = 0
        last = reads.signals[-1].tobytes()
        frozen = reads.signals.tobytes() == last * len(reads) and self._last_read in (last, b"")
        self._last_read, self._has_changed = last, self._has_changed or not frozen
        self._frozen_s = self._frozen_s + 1 if frozen else 0
        coarse = self._has_changed and np.isnan(reads.signals[-1, PHASE])
        if self._frozen_s >= (SETTINGS.frozen_strength_s if coarse else SETTINGS.frozen_s):
            return Reading.unknown("fault", "the reader repeats one value")
        if not np.isnan(reads.signals[-1, PHASE]) and self._repeats.is_repeat(reads.signals):
            return Reading.unknown("fault", "the reader repeats old reads")
        return None
