"""Whatever people type into the files and options that set cellwatch up is read, or refused with a message."""

from contextlib import nullcontext, suppress
from pathlib import Path

import pytest
import tomli_w
from hypothesis import example, given
from hypothesis import strategies as st

from cellwatch.analysis.calibration import Calibration, digest_of, read_calibration
from cellwatch.cli.calibrate import _stretch
from cellwatch.evaluation.truth import read_truth
from cellwatch.site import model as site
from processors.doppler.methods import METHODS
from processors.processor import Setup
from schemas.errors import InputError
from schemas.sections import parse_address

WORDS = st.sampled_from(["rcr-http", "external", "fmcw", "webhook", "http://127.0.0.1:1/", "high", ""])
SCALARS = st.booleans() | st.integers(-9, 10**6) | st.floats() | WORDS | st.text(max_size=6)
VALUES = SCALARS | st.lists(SCALARS, max_size=3) | st.dictionaries(st.sampled_from(["id", "kind"]), SCALARS)


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    return tmp_path_factory.mktemp("typed")


@given(
    st.integers(0, 4),
    st.sampled_from(
        ["id", "kind", "url", "sensor", "method", "profile", "sensors", "cells", "name", "data_dir"]
    ),
    VALUES,
)
def test_a_site_file_with_any_value_anywhere(folder, place, key, value):
    sensor = {"id": "s", "kind": "external", "sensor": "doppler"}
    cell, route = {"id": "A", "sensors": [sensor]}, {"kind": "webhook", "url": "http://127.0.0.1:1/"}
    document = {"site": {"name": "Wing"}, "cells": [cell], "routes": [route]}
    (document, document["site"], cell, sensor, route)[place][key] = value
    (folder / "site.toml").write_text(tomli_w.dumps(document), encoding="utf-8")

    with suppress(InputError):
        assert list(site.load(folder / "site.toml").plans()) == [c["id"] for c in document["cells"]]


@given(st.binary(max_size=60))
def test_bytes_are_no_site_file_and_no_truth(folder, data):
    for name, read in (
        ("site.toml", lambda: site.load(folder / "site.toml")),
        ("truth.csv", lambda: read_truth(folder)),
    ):
        (folder / name).write_bytes(data)
        with pytest.raises(InputError, match=name):
            read()


@given(st.floats(0, 1e6), st.sampled_from(",;\t"), st.text('0123456789.,-e"x ', max_size=6))
def test_a_truth_row_keeps_its_time_or_is_refused(folder, start_s, separator, end):
    rows = [
        ("file", "start_s", "end_s", "quantity", "value"),
        ("a.csv", repr(start_s), end, "state", "still"),
    ]
    (folder / "truth.csv").write_text("\n".join(map(separator.join, rows)))

    with suppress(InputError):
        assert [span.start_s for span in read_truth(folder)] == [start_s]


MEMORY = {"usual": {"size": 2.5, "speed": 1e-7, "period_s": 4}, "machines": [[0.3, 1.0, 5]], "gain": 45.0}
FIELDS = {"format": "cellwatch-calibration", "version": 1, "sensor": "doppler", "method": "default"}
CALIBRATION = Calibration(**FIELDS, memory=MEMORY, digest=digest_of(MEMORY)).model_dump_json()


@given(st.integers(0, len(CALIBRATION) - 1), st.text('0123456789.-" ,x', max_size=2))
@example(0, "{")
def test_a_damaged_calibration_is_refused_or_the_same(folder, place, typed):
    text = CALIBRATION[:place] + typed + CALIBRATION[place + 1 :]
    (folder / "unit.json").write_text(text)

    with nullcontext() if text == CALIBRATION else suppress(InputError):
        assert (
            read_calibration(folder / "unit.json", "doppler", "default", METHODS["default"], Setup())
            == MEMORY
        )


@given(st.text("0123456789:.-@ x\0", max_size=10))
def test_a_marked_stretch_runs_forwards(mark):
    with suppress(InputError):
        stretch = _stretch("--quiet", mark, Path("a.csv"))
        assert 0 <= stretch.start_s < stretch.end_s


@given(st.from_regex(r"\[?[a-z0-9.:]{0,6}\]?:\d{0,6}", fullmatch=True) | st.text(max_size=8))
def test_an_address_has_a_host_and_a_port(text):
    with suppress(ValueError):
        address = parse_address(text)
        assert address.host
        assert 0 < address.port < 65536
