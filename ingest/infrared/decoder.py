"""A board's lines as samples, whichever format it prints. No I/O."""

from collections.abc import Sequence
from typing import NamedTuple

from ingest.infrared import SIDE, Kind, is_picture
from ingest.infrared.printouts import NUMBER, Printouts
from ingest.infrared.sentences import ERROR, LETTERS, STEP_C, Sentence, read_grideye, read_own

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
        self._printouts = Printouts()

    def push(self, line: str) -> list[Sample]:
        if not (line := line.strip()):
            return self._temperatures(line) if self._kind == "thermopile" else []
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
            if values and (len(values) == 1 if self._kind == "pir" else is_picture(len(values))):
                step = STEP_C if self._kind == "thermopile" else 1
                return [Sample([value * step for value in values], sentence.sequence, sentence.clock_ms)]
            self.complaint = "the board's lines do not hold " + (
                "one number" if self._kind == "pir" else "a picture, such as 64 or 768 numbers"
            )
            return self._bad()
        if sentence.letter == ERROR:
            self.complaint = f"the board reports: {sentence.payload}"
        elif sentence.letter in LETTERS.values():
            self.complaint = f"the board is not a {self._kind}: it sends {sentence.letter} lines"
        return []

    def _count(self, line: str) -> list[Sample]:
        if not NUMBER.fullmatch(line):
            return self._bad(was_sample=len(line) < 12 and any(map(str.isdigit, line)))
        self.format = "plain"
        return [Sample([float(line)])]

    def _temperatures(self, line: str) -> list[Sample]:
        before, pictures = self._printouts.bad_lines, self._printouts.push(line)
        self.bad_lines += self._printouts.bad_lines - before
        if any(pictures):
            self.format = "plain"
        return [Sample(picture) for picture in pictures if self.format]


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


def _numbers(cells: Sequence[str]) -> list[float] | None:
    return list(map(float, cells)) if all(map(NUMBER.fullmatch, cells)) else None
