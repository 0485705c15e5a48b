"""A board's lines as samples, whichever format it prints. No I/O."""

import re
from collections.abc import Sequence
from typing import NamedTuple

from ingest.infrared import CHANNELS, PIXELS, SIDE, Kind
from ingest.infrared.sentences import ERROR, LETTERS, STEP_C, Sentence, read_grideye, read_own

_NUMBER = re.compile(r"[-+]?[0-9]{1,8}(?:\.[0-9]{1,17})?")
_PLAUSIBLE_C = (-60.0, 200.0)  # wider than any array reads; a lost decimal point lands outside
_OLDEST_ROW = 2  # pictures for which a $GRIDEYE row stands in for lost ones
_MOST_STAND_INS = 3


class Sample(NamedTuple):
    values: Sequence[float] | None
    """None for a sample that was sent but cannot be read: it still took its turn in time."""
    sequence: int | None = None
    clock_ms: int | None = None


class Decoder:
    def __init__(self, kind: Kind) -> None:
        self.bad_lines = 0
        self.format: str | None = None
        """That of the last good line: cellwatch, grideye or plain."""
        self.complaint: str | None = None
        """Why the board sends no samples, if its lines say."""
        self._kind = kind
        self._rows = _Rows()
        self._bracket: list[float] | None = None

    def push(self, line: str) -> list[Sample]:
        if not (line := line.strip()):
            return []
        if sentence := read_own(line):
            return self._own(sentence)
        if self._kind == "thermopile" and (row := read_grideye(line)):
            self.format = "grideye"
            return self._rows.push(*row)
        # Where lines carry a checksum, bare numbers are the pieces of a broken one.
        if self.format in ("cellwatch", "grideye") or "$" in line:
            return self._bad()
        return self._count(line) if self._kind == "pir" else self._temperatures(line)

    def _bad(self, was_sample: bool = False) -> list[Sample]:
        self.bad_lines += 1
        return [Sample(None)] if was_sample and self.format == "plain" else []

    def _own(self, sentence: Sentence) -> list[Sample]:
        self.format, self.complaint = "cellwatch", None
        if sentence.letter == LETTERS[self._kind]:
            values = _numbers(sentence.payload.split(","))
            if values and len(values) == len(CHANNELS[self._kind]):
                step = STEP_C if self._kind == "thermopile" else 1
                return [Sample([value * step for value in values], sentence.sequence, sentence.clock_ms)]
            self.complaint = f"the board's lines do not hold {len(CHANNELS[self._kind])} numbers"
            return self._bad()
        if sentence.letter == ERROR:
            self.complaint = f"the board reports: {sentence.payload}"
        elif sentence.letter in LETTERS.values():
            self.complaint = f"the board is not a {self._kind}: it sends {sentence.letter} lines"
        return []

    def _count(self, line: str) -> list[Sample]:
        if not _NUMBER.fullmatch(line):
            return self._bad(was_sample=len(line) < 12 and any(map(str.isdigit, line)))
        self.format = "plain"
        return [Sample([float(line)])]

    def _temperatures(self, line: str) -> list[Sample]:
        values = _numbers(_cells(line.strip("[] \t")))
        if line.startswith("["):
            lost = self._bad(was_sample=True) if self._bracket else []
            self._bracket = []
            return lost + self._in_bracket(line, values)
        if self._bracket is not None:
            return self._in_bracket(line, values)
        if values and len(values) == 1:  # a logger's frame counter
            return []
        return self._picture(values, was_sample=len(line) > 2 * PIXELS or line.endswith("]"))

    def _in_bracket(self, line: str, values: list[float] | None) -> list[Sample]:
        """A row that is short or unreadable leaves the count wrong, which spoils its picture and no other."""
        assert self._bracket is not None
        self._bracket += values or []
        if not line.endswith("]") and len(self._bracket) <= PIXELS:
            return []
        values, self._bracket = self._bracket, None
        return self._picture(values, was_sample=True)

    def _picture(self, values: list[float] | None, was_sample: bool) -> list[Sample]:
        if (
            not values
            or len(values) != PIXELS
            or min(values) < _PLAUSIBLE_C[0]
            or max(values) > _PLAUSIBLE_C[1]
        ):
            return self._bad(was_sample)
        if values == [values[0] + pixel for pixel in range(PIXELS)]:  # a heading of column numbers
            return []
        self.format = "plain"
        return [Sample(values)]


class _Rows:
    """Puts $GRIDEYE rows together. On a bad line few pictures come whole, so recent rows stand in for lost ones."""

    def __init__(self) -> None:
        self._rows: list[list[float]] = [[] for _ in range(SIDE)]
        self._ages = [_OLDEST_ROW + 1] * SIDE
        self._next = 0

    def push(self, row: int, values: list[float]) -> list[Sample]:
        samples = [self._finish()] if row < self._next else []
        self._rows[row], self._ages[row], self._next = values, 0, row + 1
        return [*samples, self._finish()] if self._next == SIDE else samples

    def _finish(self) -> Sample:
        usable = max(self._ages) <= _OLDEST_ROW and sum(map(bool, self._ages)) <= _MOST_STAND_INS
        self._ages, self._next = [age + 1 for age in self._ages], 0
        return Sample([value for row in self._rows for value in row] if usable else None)


def _cells(line: str) -> list[str]:
    """As a board prints them, or as a spreadsheet saves them again."""
    line = line.replace('"', " ").replace("\u2212", "-")
    if ";" in line or ("\t" in line and ", " not in line):
        return line.replace(",", ".").replace(";", " ").split()
    return line.replace(",", " ").split()


def _numbers(cells: Sequence[str]) -> list[float] | None:
    return list(map(float, cells)) if all(map(_NUMBER.fullmatch, cells)) else None
