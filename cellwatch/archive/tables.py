"""The archive as CSV: a cell's seconds, a sensor's samples, and minutes for REDCap."""

import csv
import io
import re
from collections.abc import Iterable, Iterator, Sequence
from datetime import datetime

from alerting.api.download import as_text
from alerting.errors import Refused
from alerting.night.minute import MINUTE_US, Minute
from alerting.night.summary import summarise
from schemas.records import SECOND_US, Counter, Frame, iso_time

Lines = Iterable[Sequence[object]]

_MOST_CHARACTERS = 100_000_000  # it is built in the alerting role's memory
_FORM = "cellwatch_minute"
_SECONDS = {
    "still": "Seconds at rest",
    "motion": "Seconds moving",
    "no_breathing_seen": "Seconds with no breathing seen",
    "visit": "Seconds with a visitor",
    "out_of_bed": "Seconds out of bed",
    "vacant": "Seconds vacant",
    "not_monitored": "Seconds not monitored",
}
# Name, label and validation.
_FIELDS = (
    ("cell", "Cell", ""),
    ("minute_utc", "Start of the minute (UTC)", "datetime_ymd"),
    ("breathing_bpm", "Breaths a minute", "number"),
    ("heart_bpm", "Heartbeats a minute", "number"),
    *((f"{name}_s", label, "integer") for name, label in _SECONDS.items()),
    ("alarms", "Kinds of alarm", ""),
)
_DICTIONARY_COLUMNS = (
    "Variable / Field Name",
    "Form Name",
    "Section Header",
    "Field Type",
    "Field Label",
    "Choices, Calculations, OR Slider Labels",
    "Field Note",
    "Text Validation Type OR Show Slider Number",
    "Text Validation Min",
    "Text Validation Max",
    "Identifier?",
    "Branching Logic (Show field only if...)",
    "Required Field?",
    "Custom Alignment",
    "Question Number (surveys only)",
    "Matrix Group Name",
    "Matrix Ranking?",
    "Field Annotation",
)


def as_csv(lines: Lines) -> bytes:
    writer = csv.writer(out := io.StringIO())
    for line in lines:
        writer.writerow(line)
        if out.tell() > _MOST_CHARACTERS:
            raise Refused(f"That is over {_MOST_CHARACTERS // 10**6} MB. Ask for a shorter period.")
    return out.getvalue().encode("utf-8-sig")  # without the mark, Excel garbles names


def seconds(counters: Iterable[Counter]) -> Lines:
    def rounded(value: float | None) -> float | None:
        return None if value is None else round(value, 2)

    yield (
        "time",
        "cell",
        "level",
        "state",
        "since_breath_s",
        "breathing_bpm",
        "heart_bpm",
        "profile",
        "alarms",
    )
    for c in counters:
        numbers = map(rounded, (c.since_breath_s, c.breathing_bpm, c.heart_bpm))
        texts = map(as_text, (c.profile, " ".join(c.alarms)))
        yield iso_time(c.time_us), as_text(c.cell), c.level, c.state, *numbers, *texts


def samples(frames: Iterable[Frame]) -> Lines:
    """Times are seconds since 1970."""
    first = None
    for frame in frames:
        try:
            times_us, values = frame.unpack()
        except ValueError:  # the workers refused it too
            continue
        if not len(times_us):
            continue
        if first is None:
            first = frame
            yield "time_s", *map(as_text, frame.channels)
        if frame.sensor != first.sensor:
            raise Refused(f"The cell has several sensors. Choose one, as in sensor={first.sensor}.")
        if frame.channels != first.channels:
            raise Refused(f"The channels change at {iso_time(frame.time_us)}. End the period there.")
        for time_us, row in zip(times_us.tolist(), values.tolist(), strict=True):
            yield f"{time_us // SECOND_US}.{time_us % SECOND_US:06}", *(f"{value:.9g}" for value in row)


def redcap(cell: str, counters: Iterable[Counter]) -> Lines:
    """A record for each cell and day, and an instance for each minute of it: importing twice adds nothing."""
    minutes: dict[int, Minute] = {}
    for counter in counters:
        number = counter.time_us // MINUTE_US
        minutes.setdefault(number, Minute(number)).add(counter)
    yield (
        "record_id",
        "redcap_repeat_instrument",
        "redcap_repeat_instance",
        *(f[0] for f in _FIELDS),
        f"{_FORM}_complete",
    )
    if not minutes:
        return
    # REDCap's record names are plain; the escape keeps two cells from sharing one.
    name = re.sub(r"^-|[^A-Za-z0-9-]", lambda odd: f"_{ord(odd[0]):x}_", cell)
    for row in summarise(cell, min(minutes), max(minutes) + 1, minutes.values())["minutes"]:
        start = datetime.fromisoformat(row["start"])
        yield (
            *(f"{name}-{start:%Y%m%d}", _FORM, start.hour * 60 + start.minute + 1),
            *(as_text(cell), f"{start:%Y-%m-%d %H:%M}", row["breathing_bpm"], row["heart_bpm"]),
            *(row["seconds"].get(state, 0) for state in _SECONDS),
            *(as_text(" ".join(row["alarms"])), 2),
        )


def redcap_dictionary() -> Iterator[Sequence[str]]:
    yield _DICTIONARY_COLUMNS
    for name, label, validation in (("record_id", "Cell and day", ""), *_FIELDS):
        form = "cellwatch_day" if name == "record_id" else _FORM
        yield name, form, "", "text", label, "", "", validation, *[""] * (len(_DICTIONARY_COLUMNS) - 8)
