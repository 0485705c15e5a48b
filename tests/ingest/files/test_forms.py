"""Every sensor's table, saved in every form, reads as the clean one does. All data is simulated."""

import csv
import gzip
import io
import os
import threading
import zipfile
from datetime import datetime, timedelta

import numpy as np
import openpyxl
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from cellwatch import sensors
from ingest.files import text
from ingest.files.recording import ReadOptions
from ingest.files.rows import whole_rows
from ingest.files.timebase import Dates
from schemas.errors import InputError

COUNT, STEP_S = 40, 0.05
MIDNIGHT = datetime(2026, 1, 31, 23, 59, 59)
COLUMNS = {
    "doppler": ["i", "q"],
    "fmcw": ["i_0.5m", "q_0.5m", "i_0.6m", "q_0.6m"],
    "rfid": ["rssi", "phase_rad"],
    "pir": ["pir"],
    "presence": ["presence", "breathing_bpm", "heart_bpm"],
    "thermopile": [f"p{n}" for n in range(64)],
    "camera": ["r", "g", "b"],
}


def values(sensor):
    return np.random.default_rng(0).integers(1, 24, (COUNT, len(COLUMNS[sensor]))) / 4


def grid(sensor, time="time_s", stamp=lambda s: round(s, 2), name=str):
    rows = [[time, *map(name, COLUMNS[sensor])]]
    rows += [[stamp(n * STEP_S), *row] for n, row in enumerate(values(sensor).tolist())]
    return [[*row, "e2801160" if n else "epc"] for n, row in enumerate(rows)] if sensor == "rfid" else rows


def saved(rows, **dialect):
    file = io.StringIO()
    csv.writer(file, **dialect).writerows(rows)
    return file.getvalue()


def with_commas(rows):
    return [
        [str(cell).replace(".", ",") if isinstance(cell, float) else cell for cell in row] for row in rows
    ]


def workbook(rows):
    book, file = openpyxl.Workbook(), io.BytesIO()
    for row in rows:
        book.active.append(row)
    book.save(file)
    return file.getvalue()


def moment(seconds):
    return MIDNIGHT + timedelta(seconds=seconds)


def dated(sensor, form):
    return grid(sensor, "Timestamp", lambda s: moment(s).strftime(form))


def noted(sensor, note):
    """With a last column of remarks, in the first row and the tenth."""
    return [[*row, {0: "note", 1: note, 10: note}.get(n, "")] for n, row in enumerate(grid(sensor))]


def with_units_row(sensor):
    header, *rows = (row[::-1] for row in grid(sensor, "time", lambda s: round(s * 1000)))
    return [header, [*["-"] * (len(header) - 1), "ms"], *rows]


def in_microseconds(sensor):
    return grid(sensor, "Time (\xb5s)", lambda s: round(s * 1e6))


FORMS = {
    "clean": lambda s: saved(grid(s)),
    "byte-order mark": lambda s: saved(grid(s)).encode("utf-8-sig"),
    "utf-16 and tabs": lambda s: saved(grid(s), delimiter="\t").encode("utf-16"),
    "utf-16 unmarked": lambda s: saved(grid(s)).encode("utf-16-be"),
    "western code page": lambda s: saved([["Z\xfcrich"], *in_microseconds(s)]).encode("cp1252"),
    "japanese code page": lambda s: saved([["\u8868\u793a \u30dd\u30fc\u30c8"], *grid(s)]).encode("cp932"),
    "semicolons": lambda s: saved(grid(s), delimiter=";"),
    "semicolons and decimal commas": lambda s: saved(with_commas(grid(s)), delimiter=";"),
    "tabs and decimal commas": lambda s: saved(with_commas(grid(s)), delimiter="\t"),
    "quoted decimal commas": lambda s: saved(with_commas(grid(s))),
    "tabs and a column of dates": lambda s: saved(
        [[*row, "2026-01-31 12:00:00" if n else "saved"] for n, row in enumerate(grid(s))], delimiter="\t"
    ),
    "title rows": lambda s: saved([['Night of the 3rd, 5" from\nthe wall'], ["Gain", 12], [], *grid(s)]),
    "empty rows": lambda s: saved([*grid(s)[:1], [], *grid(s)[1:9], ["", ""], [" "], *grid(s)[9:], [], []]),
    "capitals and units": lambda s: saved(grid(s, " TIME [S] ", name=lambda n: f"{n.upper()} (raw)")),
    "a row of units": lambda s: saved(with_units_row(s)),
    "milliseconds": lambda s: saved(grid(s, "time_ms", lambda t: round(t * 1000))),
    "milliseconds, unsaid": lambda s: saved(grid(s, "time", lambda t: round(t * 1000))),
    "microseconds since 1970": lambda s: saved(grid(s, "timestamp", lambda t: round(1.8e15 + t * 1e6))),
    "iso dates": lambda s: saved(dated(s, "%Y-%m-%dT%H:%M:%S.%f+01:00")),
    "american dates": lambda s: saved(dated(s, "%m/%d/%Y %I:%M:%S.%f %p")),
    "german dates": lambda s: saved(with_commas(dated(s, "%d.%m.%Y %H:%M:%S,%f")), delimiter=";"),
    "all quoted": lambda s: saved(grid(s), quoting=csv.QUOTE_ALL),
    "line breaks in cells": lambda s: saved(noted(s, 'turned, at 3, or so, slowly\n\n# "over"')),
    "gzip": lambda s: gzip.compress(saved(grid(s)).encode("utf-16")),
    "xlsx": lambda s: workbook([["Night"], [], *noted(s, '"two\nlines')]),
    "xlsx with dates": lambda s: workbook(grid(s, "Time", moment)),
}


def read(folder, sensor, content, **options):
    path, notes = folder / "saved.csv", []
    path.write_bytes(content.encode() if isinstance(content, str) else content)
    blocks = list(sensors.get(sensor).read(path, ReadOptions(note=notes.append, **options)))
    rows = np.vstack([np.column_stack((block.times_s, block.samples)) for block in blocks])
    return rows[:, : 1 + len(COLUMNS[sensor])], "\n".join(notes)


def expected(sensor):
    return pytest.approx(np.column_stack((np.arange(COUNT) * STEP_S, values(sensor))), abs=1e-6)


@pytest.mark.parametrize("sensor", sensors.NAMES)
@pytest.mark.parametrize("form", FORMS)
def test_every_form_gives_the_same_samples(tmp_path, sensor, form):
    assert read(tmp_path, sensor, FORMS[form](sensor))[0] == expected(sensor)


@pytest.mark.parametrize("size", [1, 7, 100, 333])
def test_the_samples_do_not_depend_on_how_much_is_read_at_once(tmp_path, monkeypatch, size):
    monkeypatch.setattr(text, "_BATCH_SIZE", size)
    monkeypatch.setattr(text, "START_LINES", 12)
    for form in ("line breaks in cells", "empty rows", "xlsx", "iso dates"):
        assert read(tmp_path, "doppler", FORMS[form]("doppler"))[0] == expected("doppler")
    rows, notes = read(tmp_path, "doppler", saved(grid("doppler")) + "2.0,1")
    assert (rows, "line 42: the last line is cut short" in notes) == (expected("doppler"), True)


@pytest.mark.parametrize("sensor", [name for name in sensors.NAMES if name != "rfid"])
def test_a_pipe_loses_nothing(tmp_path, sensor):
    os.mkfifo(pipe := tmp_path / "pipe")
    threading.Thread(target=pipe.write_text, args=[saved(grid(sensor))], daemon=True).start()

    assert sum(len(block.times_s) for block in sensors.get(sensor).read(pipe, ReadOptions())) == COUNT


def test_rfid_refuses_a_pipe(tmp_path):
    os.mkfifo(pipe := tmp_path / "pipe")
    with pytest.raises(InputError, match="a pipe"):
        next(sensors.get("rfid").read(pipe, ReadOptions()))


def test_a_line_break_in_a_tags_cell_loses_no_read(tmp_path):
    rows = grid("rfid")
    rows[1][-1] = "e280\n1160"

    assert read(tmp_path, "rfid", saved(rows))[0] == expected("rfid")


def test_a_short_first_row_is_named(tmp_path):
    rows, notes = read(tmp_path, "camera", saved(grid("camera")).replace("\n0.0,", "\n-0.05,1\n0.0,"))

    assert (rows, "line 2: unlike the rows below it" in notes) == (expected("camera"), True)


def counts(numbers):
    return "time_ms;pir\n" + "".join(f"{50 * n};{number}\n" for n, number in enumerate(numbers))


def test_a_mark_before_three_digits_is_decimal_and_an_unusual_one_is_named(tmp_path):
    with_comma, no_notes = read(tmp_path, "pir", counts(["1,650", "1,702"]))
    with_point, notes = read(tmp_path, "pir", counts(["1.650", "1.702"]))

    assert with_comma[:, 1].tolist() == with_point[:, 1].tolist() == [1.65, 1.702]
    assert (no_notes, "read as decimals, not thousands" in notes) == ("", True)


@pytest.mark.parametrize(("unit", "step", "zero"), [("\xb0F", 1.8, 32), ("K", 1, 273.15), ("deg C", 1, 0)])
def test_temperatures_are_read_in_the_unit_of_their_header(tmp_path, unit, step, zero):
    header, *rows = grid("thermopile", name=lambda name: f"{name} [{unit}]")
    rows = [[time_s, *(zero + step * value for value in picture)] for time_s, *picture in rows]

    assert read(tmp_path, "thermopile", saved([header, *rows]))[0] == expected("thermopile")


def test_a_range_is_read_in_the_unit_of_its_header(tmp_path):
    (tmp_path / "bins.csv").write_text("time_s,I 65.8 (cm),Q 65.8 (cm)\n0,1,2\n0.1,1,2\n")
    block = next(sensors.get("fmcw").read(tmp_path / "bins.csv", ReadOptions()))

    assert list(block.channels) == ["i_0.658m", "q_0.658m"]


def test_two_bare_columns_are_i_and_q_unless_one_may_be_the_time(tmp_path):
    bare = saved(values("doppler"))
    rows, notes = read(tmp_path, "doppler", bare, rate_hz=20)

    assert (rows, "read as I and Q" in notes) == (expected("doppler"), True)
    with pytest.raises(InputError, match="--rate HZ"):
        read(tmp_path, "doppler", bare)
    for timed in (grid("pir"), dated("pir", "%H:%M:%S.%f")):
        with pytest.raises(InputError, match="--columns time_s,signal"):
            read(tmp_path, "doppler", saved(timed[1:]), rate_hz=20)


def stuffed_workbook():
    file = io.BytesIO(workbook(grid("doppler")))
    with zipfile.ZipFile(file, "a", zipfile.ZIP_DEFLATED, compresslevel=1) as book:
        book.writestr("xl/more.xml", bytes(100_000_001))
    return file.getvalue()


REFUSED = {
    "line 3: a cell opens with a quote": ("doppler", lambda: 'time_s,i,q\n0,1,2\n0.1,"1,2\n0.2,1,2\n'),
    "line 2: a cell opens with a quote": ("doppler", lambda: 'time_s,i,q\n0,"1,2\n' + "0.2,1,2\n" * 200_000),
    "line 3: a quote .* takes in the next row": (
        "doppler",
        lambda: 'time_s,i,q,note\n0,1,2,5\n0.1,1,2,"\n0.2,1,2,"\n0.3,1,2,5\n',
    ),
    "line 7: q is 'x'": (
        "doppler",
        lambda: 'time_s,i,q,note\n0,1,2,"a\n\nb"\n0.1,1,2,\n0.2,1,2,\n0.3,1,x,\n',
    ),
    "1.002 among hundreds": ("pir", lambda: counts(["998", "1.002"])),
    "1,002 among hundreds": ("pir", lambda: counts(["998", "1,002"])),
    "'2.968,2', not a number. Save the file without thousands": ("pir", lambda: counts(["1,5", "2.968,2"])),
    "too high for a room": ("thermopile", lambda: saved([grid("thermopile")[0], [0, *[68.5] * 64]])),
    "line 1: more than 20,000 columns": ("fmcw", lambda: ("1," * 400_000 + "\n") * 10),
    "line 1: longer than 1,000,000": ("pir", lambda: gzip.compress(b"1" * 5_000_000)),
    "no rows of numbers in its first 300 lines": ("camera", lambda: "title\n" * 300 + saved(grid("camera"))),
    "first sheet is read": ("pir", lambda: workbook([["See the next sheet"]])),
    "unpacks to more than 100 MB": ("doppler", stuffed_workbook),
}


@pytest.mark.parametrize("cause", REFUSED)
def test_what_could_only_be_misread_or_is_beyond_a_limit_is_refused(tmp_path, cause):
    sensor, content = REFUSED[cause]
    with pytest.raises(InputError, match=cause):
        read(tmp_path, sensor, content())


@pytest.mark.parametrize("sensor", sensors.NAMES)
@settings(max_examples=40)
@given(
    form=st.sampled_from(sorted(FORMS)),
    share=st.integers(0, 1000),
    junk=st.binary(max_size=6) | st.sampled_from([b'"', b",", b";", b"\n", b"e999", b":", b"(", b"#"]),
)
def test_damage_gives_ordered_times_or_an_error_that_names_the_file(tmp_path, sensor, form, share, junk):
    data = FORMS[form](sensor)
    data = data.encode() if isinstance(data, str) else data
    place = len(data) * share // 1000
    try:
        outcome = read(tmp_path, sensor, data[:place] + junk + data[place + 1 :])[0]
    except InputError as error:
        outcome = str(error)
    assert "saved.csv" in outcome if isinstance(outcome, str) else (np.diff(outcome[:, 0]) >= 0).all()


@given(
    table=st.lists(st.lists(st.text('a1 "\n,', max_size=5), min_size=2, max_size=4), min_size=1, max_size=6),
    size=st.integers(1, 5),
)
def test_rows_are_those_that_the_csv_module_wrote(table, size):
    lines = saved(table, lineterminator="\n").split("\n")[:-1]
    batches = [lines[first : first + size] for first in range(0, len(lines), size)]

    assert list(csv.reader(line for rows in whole_rows("f", batches) for line in rows.lines)) == table


@given(
    start=st.datetimes(datetime(1990, 1, 1), datetime(2100, 1, 1)),
    # A step of just over 30 or 60 minutes may be a change of summer time.
    steps_s=st.lists(
        st.floats(0, 40_000).filter(lambda s: not (1799 < s < 1861 or 3599 < s < 3661)), max_size=8
    ),
    form=st.sampled_from(
        ["%Y-%m-%d %H:%M:%S.%f", "%d.%m.%Y %H:%M:%S,%f", "%m/%d/%y %I:%M:%S.%f %p", "%T.%f"]
    ),
)
def test_dates_give_the_seconds_between_them(start, steps_s, form):
    times_s, dates = np.cumsum([0.0, *steps_s]), Dates()
    found = np.array([dates.seconds((start + timedelta(seconds=t)).strftime(form)) for t in times_s])

    assert found - found[0] == pytest.approx(times_s, abs=1e-5)
