"""Detection on files and arrays. It needs no Kafka and no site file."""

import warnings
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np
from numpy.typing import ArrayLike

from cellwatch import sensors
from cellwatch.analysis import offline
from cellwatch.analysis.result import Result
from cellwatch.api.samples import as_block
from cellwatch.archive.setup import Change, SensorSetup
from ingest.files.recording import LONGEST_GAP_S, ReadOptions, cut_frames
from ingest.files.timebase import UNITS_S
from ingest.framer import Framer
from schemas.errors import InputError
from schemas.profiles import PROFILES
from schemas.records import Frame

_FRAME_S = 30


def _analysis(sensor: str, profile: str, method: str, calibration: str | Path | None) -> offline.Analysis:
    if profile not in PROFILES:
        raise InputError(f"unknown profile {profile!r}; choose from {', '.join(PROFILES)}")
    change = Change(profile, method, None, Path(calibration) if calibration else None, sensor)
    plan = change.sensor_plan(SensorSetup(kind=sensors.get(sensor).name, method=method))
    return offline.Analysis(plan.method, profile, plan.options, plan.calibration)


def _results(analysis: offline.Analysis, frames: Iterable[Frame]) -> Iterator[Result]:
    try:
        for frame in frames:
            yield from map(Result.of, analysis.push(frame))
    except ValueError as error:
        raise InputError(str(error)) from None


def stream_file(
    path: str | Path,
    sensor: str,
    *,
    profile: str = "standard",
    method: str = "default",
    calibration: str | Path | None = None,
    rate_hz: float | None = None,
    columns: Sequence[str] = (),
    time_unit: str | None = None,
    tag: str | None = None,
) -> Iterator[Result]:
    """Analyse a recording second by second, in memory that does not grow with its length.

    Args:
        path: A recording in any form that `cellwatch analyze` reads.
        sensor: The kind of sensor, such as `"doppler"`.
        profile: Sets the alarm times.
        method: `"default"`, or a published method.
        calibration: A file from `cellwatch calibrate`.
        rate_hz: Samples a second, for a file with no time column.
        columns: Which columns to read; for a file with no header, their names.
        time_unit: The unit of the time column, such as `"ms"`.
        tag: Which RFID tag to read.

    Yields:
        A result for each second. What the reader had to assume comes as a `UserWarning`.

    Raises:
        InputError: With the file, the place and the cause.
    """
    if time_unit not in (None, *UNITS_S):
        raise InputError(f"unknown time_unit {time_unit!r}; choose from {', '.join(UNITS_S)}")
    analysis = _analysis(sensor, profile, method, calibration)
    options = ReadOptions(rate_hz, columns, time_unit, tag, warnings.warn)
    return _results(analysis, offline.frames_of(sensors.get(sensor).read(Path(path), options)))


def analyze_file(
    path: str | Path,
    sensor: str,
    *,
    profile: str = "standard",
    method: str = "default",
    calibration: str | Path | None = None,
    rate_hz: float | None = None,
    columns: Sequence[str] = (),
    time_unit: str | None = None,
    tag: str | None = None,
) -> list[Result]:
    """Analyse a whole recording. The arguments and errors are those of `stream_file`.

    Returns:
        A result for each second: the rows of `cellwatch analyze --format jsonl`.
    """
    return list(
        stream_file(
            path,
            sensor,
            profile=profile,
            method=method,
            calibration=calibration,
            rate_hz=rate_hz,
            columns=columns,
            time_unit=time_unit,
            tag=tag,
        )
    )


class Analyzer:
    """Analyses one sensor's samples as they come. The results do not depend on how they are cut.

    Args:
        sensor: The kind of sensor, such as `"doppler"`.
        channels: The name of each column, as in that sensor's frames, such as `["i", "q"]`.
        profile: Sets the alarm times.
        method: `"default"`, or a published method.
        calibration: A file from `cellwatch calibrate`.
        attributes: What that sensor's frames carry beside their samples.

    Raises:
        InputError: For an unknown sensor, profile or method, or a calibration that does not fit.
    """

    def __init__(
        self,
        sensor: str,
        channels: Sequence[str],
        *,
        profile: str = "standard",
        method: str = "default",
        calibration: str | Path | None = None,
        attributes: Mapping[str, str] | None = None,
    ) -> None:
        self._analysis = _analysis(sensor, profile, method, calibration)
        self._channels, self._attributes = channels, attributes or {}
        self._framer = Framer("arrays", "arrays", sensor)
        self._first_s: float | None = None
        self._last_s = 0.0

    def push(self, times_s: ArrayLike, samples: ArrayLike) -> list[Result]:
        """Add samples.

        Args:
            times_s: Each row's time in seconds, from any origin, never decreasing.
            samples: A row for each time and a column for each channel. A complex column counts as two.

        Returns:
            The seconds that these samples complete; often none.

        Raises:
            InputError: If the arrays do not agree, or time goes back or leaps by more than a day.
        """
        block = as_block(times_s, samples, self._channels)
        if not len(block.times_s):
            return []
        first_s = float(block.times_s[0]) if self._first_s is None else self._first_s
        elapsed_s = block.times_s - first_s
        steps_s = np.diff(elapsed_s, prepend=self._last_s)
        if steps_s.min() < 0 or steps_s.max() > LONGEST_GAP_S:
            raise InputError("times must go on from the last sample, with no gap over a day")
        self._first_s, self._last_s = first_s, float(elapsed_s[-1])
        block = replace(block, times_s=elapsed_s, attributes=self._attributes)
        return list(_results(self._analysis, cut_frames(block, self._framer, 0, _FRAME_S)))

    def finish(self) -> list[Result]:
        """End the stream.

        Returns:
            Its last second, if that is whole.
        """
        return list(_results(self._analysis, [self._framer.end()]))


def analyze_arrays(
    times_s: ArrayLike,
    samples: ArrayLike,
    sensor: str,
    channels: Sequence[str],
    *,
    profile: str = "standard",
    method: str = "default",
    calibration: str | Path | None = None,
    attributes: Mapping[str, str] | None = None,
) -> list[Result]:
    """Analyse arrays in one call. The arguments and errors are those of `Analyzer` and `Analyzer.push`.

    Returns:
        A result for each second.
    """
    analyzer = Analyzer(
        sensor, channels, profile=profile, method=method, calibration=calibration, attributes=attributes
    )
    return analyzer.push(times_s, samples) + analyzer.finish()
