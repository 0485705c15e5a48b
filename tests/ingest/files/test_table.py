"""A file as people save it reads as the clean one does."""

import gzip
from datetime import datetime, timedelta

import numpy as np
import openpyxl
import pytest
from hypothesis import given
from hypothesis import strategies as st

from ingest.files import doppler
from ingest.files.recording import ReadOptions
from schemas.errors import InputError
from tests import needs

ROWS = [(n / 20, round(np.sin(n / 7), 3), round(np.cos(n / 7) + 2, 3)) for n in range(60)]
MIDNIGHT = datetime(2026, 1, 1, 23, 59, 59)


def table(header="time_s,i,q", time=lambda s: f"{s:.2f}", separator=","):
    lines = [separator.join((time(t), str(i), str(q))) for t, i, q in ROWS]
    return "\n".join([header.replace(",", separator), *lines] if header else lines) + "\n"


def read(tmp_path, content, **options):
    path = tmp_path / "radar.csv"
    path.write_bytes(content.encode() if isinstance(content, str) else content)
    blocks = list(doppler.read(path, ReadOptions(**options)))
    return np.vstack([np.column_stack((block.times_s, block.samples)) for block in blocks])


def dated(form):
    return table("Timestamp,I,Q", lambda s: (MIDNIGHT + timedelta(seconds=s)).strftime(form))


SAVED = {
    "clean": table(),
    "byte-order mark": table().encode("utf-8-sig"),
    "utf-16": table(separator="\t").replace("\n", "\r\n").encode("utf-16"),
    "utf-16 unmarked": table().encode("utf-16-le"),
    "code page": ("Z\xfcrich\n" + table("Time (\xb5s),I,Q", lambda s: f"{s * 1e6:.0f}")).encode("cp1252"),
    "decimal commas": table(separator=";").replace(".", ","),
    "spaces": table(separator="  "),
    "old mac": table().replace("\n", "\r"),
    "title and empty rows": "Radar export\nGain,12\n,,\n" + table().replace("\n1.00", "\n,,\n\n1.00"),
    "units in headers": table(" TIME [ms] ,I (V),Q (V)", lambda s: f"{s * 1000:.0f}"),
    "unit left out": table("time,i,q", lambda s: f"{s * 1000:.0f}"),
    "since 1970": table("timestamp,i,q", lambda s: f"{1.8e12 + s * 1000:.0f}"),
    "iso dates": dated("%Y-%m-%dT%H:%M:%S.%fZ"),
    "local dates": dated("%d/%m/%Y %H:%M:%S.%f"),
    "time of day": dated("%I:%M:%S.%f %p"),
    "quoted": "\n".join(",".join(f'"{cell}"' for cell in line.split(",")) for line in table().splitlines()),
    "gzip": gzip.compress(table().encode()),
}


@pytest.mark.parametrize("form", SAVED)
def test_every_form_gives_the_same_samples(tmp_path, form):
    assert read(tmp_path, SAVED[form]) == pytest.approx(np.array(ROWS))


def test_a_workbook_gives_the_same_samples(tmp_path):
    workbook = openpyxl.Workbook()
    for row in [["Night of the 3rd"], [], ["Time (s)", "I", "Q"], *ROWS]:
        workbook.active.append(row)
    workbook.save(tmp_path / "book.xlsx")

    assert read(tmp_path, (tmp_path / "book.xlsx").read_bytes()) == pytest.approx(np.array(ROWS))


def test_options_stand_in_for_a_header_and_a_time_column(tmp_path):
    bare = "".join(f"{i},{q}\n" for _, i, q in ROWS)

    assert read(tmp_path, bare, rate_hz=20, columns=["i", "q"]) == pytest.approx(np.array(ROWS))


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("", "line 1: the file is empty"),
        (b"\x89PNG\x00\x01", "binary data"),
        (table().replace("\n1.00,", "\n1.00,x"), "line 22: i is 'x0.281', not a number"),
        (table().replace("\n1.00,", "\n0.10,"), "line 22: the time goes backwards"),
        (table().replace("\n1.00,", "\n1.00,7,"), "line 22: 4 values where 3"),
        (table().replace("\n0.00,", "\n#DIV/0!,"), "line 2: time_s is '#DIV/0!'"),
        (table().replace("\n1.00,0.281", '\n1.00,"1,837"'), "line 22: i is '1,837', not a number"),
        (
            SAVED["decimal commas"].replace("\n1,00;0,281", "\n1,00;1.837"),
            "line 22: i is '1.837', not a number",
        ),
        (table("n,i,q"), "no time column.*--rate"),
        (table("time_s,left,right"), "cannot tell which columns.*--columns"),
        (table(time=lambda s: f"{s * 20:.0f}", header="t,i,q"), "cannot tell the unit.*--time-unit"),
        (table(time=lambda s: f"{s * 1000:.0f}"), "steps of 50 s"),
        ("time_s,i,q\n" + "1" * 2_000_000, "line 2: longer than"),
        (gzip.compress(table().encode())[:-30], "cannot be read"),
    ],
    ids=lambda value: str(value)[:12],
)
def test_a_bad_file_gets_its_place_and_cause(tmp_path, content, message):
    with pytest.raises(InputError, match=f"radar.csv.*{message}"):
        read(tmp_path, content)


@given(
    form=st.sampled_from(sorted(SAVED)),
    place=st.integers(0, 1500),
    junk=st.binary(max_size=6) | st.sampled_from([b'"', b",", b";", b"\n", b"e999", b":"]),
)
def test_damage_gives_ordered_times_or_an_input_error(tmp_path, form, place, junk):
    data = SAVED[form] if isinstance(SAVED[form], bytes) else SAVED[form].encode()
    try:
        rows = read(tmp_path, data[:place] + junk + data[place + 1 :])
    except InputError:
        return
    assert (np.diff(rows[:, 0]) >= 0).all()


def test_the_real_oscilloscope_export_opens_as_it_is():
    paths = list(needs.recordings("cw-iq-scope").glob("tek*.csv"))
    assert paths
    for path in paths:
        notes = []
        blocks = list(doppler.read(path, ReadOptions(note=notes.append)))
        assert blocks[-1].times_s[-1] == pytest.approx(40, abs=0.01)
        assert "CH3 and CH4 are read as I and Q" in notes[0]
