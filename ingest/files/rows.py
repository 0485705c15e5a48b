"""Lines as a table's rows: a quoted cell may hold line breaks, and empty rows and comments hold no data."""

import re
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from pathlib import Path

from ingest.files.text import LONGEST_LINE
from schemas.errors import InputError

SPREADSHEET_ERROR = re.compile(r"#(N/A|[A-Z/0]+[!?]|#+(?=[,;\t]))", re.IGNORECASE)
_FILLER = ' \t,;|"\xa0'
_MAYBE_BLANK = frozenset(["", "#", *_FILLER])
# The separator is not known yet, so a quote after any of them opens a cell. Elsewhere it is an inch mark.
_QUOTED = re.compile(r'(?<![^,;\t|]) *+"(?:[^"]++|"")*+("?)')


def is_blank(line: str) -> bool:
    """Empty rows, as spreadsheets save them too, and comments."""
    rest = line.lstrip(_FILLER)
    return not rest or (rest[0] == "#" and not SPREADSHEET_ERROR.match(rest))


@dataclass(frozen=True)
class Rows:
    """Two lists, since a pair for each row would cost more than reading its numbers."""

    numbers: list[int] = field(default_factory=list)
    """That of each row's first line in the file."""
    lines: list[str] = field(default_factory=list)

    def __len__(self) -> int:
        return len(self.lines)

    def __iter__(self) -> Iterator[tuple[int, str]]:
        return zip(self.numbers, self.lines, strict=True)

    def __getitem__(self, part: slice) -> "Rows":
        return Rows(self.numbers[part], self.lines[part])

    def __add__(self, more: "Rows") -> "Rows":
        return Rows(self.numbers + more.numbers, self.lines + more.lines) if self else more

    def pick(self, places: Sequence[int]) -> "Rows":
        return Rows([self.numbers[n] for n in places], [self.lines[n] for n in places])

    def with_data(self) -> "Rows":
        if _MAYBE_BLANK.isdisjoint({line[:1] for line in self.lines}):
            return self
        return self.pick([n for n, line in enumerate(self.lines) if not is_blank(line)])


def whole_rows(path: Path, batches: Iterable[list[str]]) -> Iterator[Rows]:
    """Those that each batch of lines completes, which may be none."""
    count, opened_at, size, parts = 0, 0, 0, list[str]()
    for lines in batches:
        rows = Rows(list(range(count + 1, count + 1 + len(lines))), lines)
        count += len(lines)
        if not parts and '"' not in "".join(lines):
            yield rows
            continue
        joined = Rows()
        for number, line in rows:
            if not parts:
                opened_at, size = number, 0
            is_open = _ends_in_quotes('"' + line) if parts else line[:1] != "#" and _ends_in_quotes(line)
            parts.append(line)
            if (size := size + len(line) + 1) > LONGEST_LINE and is_open:
                raise _unclosed(path, opened_at)
            if not is_open:
                joined.numbers.append(opened_at)
                joined.lines.append("\n".join(parts))
                parts = []
        yield joined
    if len(parts) > 1:
        raise _unclosed(path, opened_at)
    if parts:  # the file was cut off in its last line
        yield Rows([opened_at], parts)


def _ends_in_quotes(line: str) -> bool:
    return '"' in line and "" in _QUOTED.findall(line)


def _unclosed(path: Path, line: int) -> InputError:
    return InputError(f'{path}, line {line}: a cell opens with a quote (") that is never closed')
