"""A table's time column, as seconds since its first row. Refuses times that could only be misread."""

import math

import numpy as np
from numpy.typing import NDArray

from ingest.files.cells import Cells
from ingest.files.recording import LONGEST_GAP_S, ReadOptions
from ingest.files.rows import Rows
from ingest.files.timebase import ROUNDING, UNITS_S, Dates, infer_unit, time_unit_of

ROWS_FOR_A_RATE = 21  # fewer could all be one burst
_ROWS_FOR_A_UNIT = 1000
_HOUR_S, _NEARLY_S = 3600, 60


def holds_dates(cells: Cells, rows: Rows, column: int) -> bool:
    return ":" in cells.text(rows.lines[0], column)


class TimeColumn:
    """Call it on every chunk of rows, in order."""

    def __init__(
        self, cells: Cells, column: int, options: ReadOptions, rates_hz: tuple[float, float]
    ) -> None:
        self._cells, self.column, self._options, self._rates_hz = cells, column, options, rates_hz
        self._dates: Dates | None = None
        self._origin = self._unit_s = math.nan
        self._before_s = 0.0

    def __call__(self, rows: Rows) -> NDArray[np.float64]:
        if math.isnan(self._origin) and holds_dates(self._cells, rows, self.column):
            self._dates = Dates(lambda text: self._options.note(f"{self._cells.path}: {text}"))
        if not self._dates:
            return self.of_stamps(self._cells.values(rows, [self.column])[:, 0], rows)
        stamps = [self._cells.read(row, [self.column], self._dates.seconds, "a time")[0] for row in rows]
        return self.of_stamps(np.array(stamps), rows)

    def of_stamps(self, stamps: NDArray[np.float64], rows: Rows) -> NDArray[np.float64]:
        """For a caller that has read the column's numbers already."""
        first = math.isnan(self._origin)
        self._refuse(np.isnan(stamps), rows, "the time is missing")
        if first:
            self._origin, self._unit_s = stamps[0], 1.0 if self._dates else self._unit(stamps)
        times_s: NDArray[np.float64] = (stamps - self._origin) * self._unit_s
        steps_s = np.diff(times_s, prepend=self._before_s)
        self._mention_hours(steps_s, rows)
        self._refuse(
            steps_s < 0, rows, "the time goes backwards. Sort the rows, or ignore the times with --rate HZ"
        )
        self._refuse(steps_s > LONGEST_GAP_S, rows, "the time jumps by more than a day. Split the file there")
        if first and len(rows) >= ROWS_FOR_A_RATE:
            self._check_rate(steps_s[1:])
        self._before_s = times_s[-1]
        return times_s

    def _mention_hours(self, steps_s: NDArray[np.float64], rows: Rows) -> None:
        """A count of seconds may have been made from local times, but nothing in it says so."""
        cause = "by an hour, as a local clock does when summer time"
        back = (steps_s >= -_HOUR_S) & (steps_s < _NEARLY_S - _HOUR_S)
        self._refuse(back, rows, f"the time goes backwards {cause} ends. Ignore the times with --rate HZ")
        for row in np.flatnonzero((steps_s >= _HOUR_S) & (steps_s < _HOUR_S + _NEARLY_S)):
            self._options.note(
                f"{self._cells.path}, line {rows.numbers[row]}: the time jumps {cause} starts."
                " It is read as a gap; --rate HZ ignores the times"
            )

    def _refuse(self, wrong: NDArray[np.bool_], rows: Rows, cause: str) -> None:
        if wrong.any():
            raise self._cells.error(cause, rows.numbers[int(wrong.argmax())])

    def _unit(self, stamps: NDArray[np.float64]) -> float:
        name = self._cells.names[self.column]
        unit = self._options.time_unit or time_unit_of(name)
        if not unit:
            unit = infer_unit(stamps[:_ROWS_FOR_A_UNIT].tolist(), self._rates_hz)
            if unit not in ("s", None):
                self._options.note(
                    f"{self._cells.path}: {name} states no unit and is read as {unit}; see --time-unit"
                )
        if unit not in UNITS_S:
            raise self._cells.error(
                f"cannot tell the unit of {name}. Give --time-unit {'|'.join(UNITS_S)}, or --rate HZ"
            )
        return UNITS_S[unit]

    def _check_rate(self, steps_s: NDArray[np.float64]) -> None:
        lowest_hz, highest_hz = self._rates_hz
        moving_s = steps_s[steps_s > 0]
        if not len(moving_s) or np.median(moving_s) > ROUNDING / lowest_hz or steps_s.mean() < 1 / highest_hz:
            step = f"{np.median(moving_s):g} s" if len(moving_s) else "nothing"
            raise self._cells.error(
                f"the time moves in steps of {step}, but this sensor needs {lowest_hz:g} to {highest_hz:g} samples"
                " a second. If the times are coarse or in another unit, give --rate HZ or --time-unit"
            )
