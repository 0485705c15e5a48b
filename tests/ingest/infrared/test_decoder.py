from functools import cache, reduce
from operator import xor

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from cellwatch.simulator.infrared.arrays import ARRAYS
from ingest.infrared.decoder import Decoder, Sample
from ingest.infrared.sentences import write_own

PICTURE = [-5.25 + 0.5 * pixel for pixel in range(64)]
QUARTERS = [round(4 * degrees) for degrees in PICTURE]


def grideye(row, quarters):
    body = f"GRIDEYE,{row}," + ",".join(f"{value & 0xFFF:X}" for value in quarters)
    return f"${body}*{reduce(xor, body.encode()):02X}"


def rows(values):
    return [values[first : first + 8] for first in range(0, 64, 8)]


def printed(values):
    return "".join(f"{value:.2f}, " for value in values)


FORMS = {
    "own": [write_own("T", 1, 100, QUARTERS)],
    "grideye": [grideye(row, values) for row, values in enumerate(rows(QUARTERS))],
    "one line": [",".join(map(str, PICTURE))],
    "one line with a last comma": [printed(PICTURE)],
    "brackets over eight lines": ["[" + printed(PICTURE[:8]), *map(printed, rows(PICTURE)[1:]), "]"],
    "brackets on their own lines": ["\t[", *map(printed, rows(PICTURE)), "\t]"],
    "brackets on one line": [str(PICTURE)],
}


def decode(lines, kind="thermopile"):
    decoder = Decoder(kind)
    return [sample for line in lines for sample in decoder.push(line)], decoder


@pytest.mark.parametrize("form", FORMS)
def test_every_form_gives_the_picture_with_its_temperatures_below_zero(form):
    samples, decoder = decode(["AMG88xx pixels", *FORMS[form], "", *FORMS[form]])

    assert [sample.values for sample in samples] == [PICTURE] * 2
    assert decoder.bad_lines == 1


@pytest.mark.parametrize("form", FORMS)
def test_a_cut_line_spoils_no_other_picture(form):
    lines = FORMS[form]
    middle = len(lines) // 2
    cut = [*lines[:middle], lines[middle][:20], *lines[middle + 1 :]]
    samples, decoder = decode([*lines, *cut, *lines])

    assert decoder.bad_lines >= 1
    assert all(sample.values in (PICTURE, None) for sample in samples)
    assert samples[0].values == samples[-1].values == PICTURE


def test_the_manual_s_example_is_read():
    assert decode(["$CW1,P,17,850,512*9369"], "pir")[0] == [Sample([512], 17, 850)]


@given(st.integers(0, 65535), st.integers(0, 2**32 - 1), st.integers(0, 4095), st.data())
def test_a_changed_character_never_changes_a_sample(sequence, clock_ms, count, data):
    line = write_own("P", sequence, clock_ms, [count])
    place = data.draw(st.integers(0, len(line) - 1))
    changed = line[:place] + data.draw(st.text(max_size=1)) + line[place + 1 :]

    assert set(map(repr, decode([line, changed], "pir")[0])) == {
        repr(Sample([1.0 * count], sequence, clock_ms))
    }


@given(st.lists(st.text() | st.text("0123456789.,-[]$* e") | st.sampled_from(FORMS["grideye"])))
def test_junk_never_raises_and_never_gives_a_malformed_sample(lines):
    for kind, widths in (("pir", {1}), ("thermopile", {16, 64})):
        for sample in decode(lines, kind)[0]:
            assert sample.values is None or (
                len(sample.values) in widths and np.isfinite(sample.values).all()
            )


@pytest.mark.parametrize("broken", ["2025", "nan", "-inf", "ovf"])
def test_a_broken_pixel_costs_only_itself(broken):
    (sample,), _ = decode([printed(PICTURE).replace("20.25", broken)])

    np.testing.assert_equal(sample.values, [np.nan if value == 20.25 else value for value in PICTURE])


def omron_by_rows(picture):
    return "\n".join(["PTAT:25.1", *(",".join(map(str, row)) + " [degC]" for row in picture.reshape(4, 4))])


def adafruit_with_ambient(picture):
    return "=====\nAmbient temperature = 27.1 degC\n\n" + "\n".join(map(printed, picture.reshape(-1, 32)))


PRINTOUTS = {
    **{name: (np.prod(array.shape), array.printed) for name, array in ARRAYS.items()},
    "d6t by rows": (16, omron_by_rows),
    "d6t from a spreadsheet": (16, lambda picture: ARRAYS["d6t"].printed(picture).replace(",", ";")),
    "d6t bare": (16, printed),
    "d6t-32l": (1024, ARRAYS["d6t"].printed),
    "mlx90640 on one line": (768, printed),
    "mlx90640 with its ambient": (768, adafruit_with_ambient),
    "mlx90640 in own lines": (768, lambda picture: write_own("T", 0, 0, (4 * picture).astype(int))),
    "16x16 by rows": (256, lambda picture: "\n".join(["---", *map(printed, picture.reshape(16, 16))])),
}


@cache
def printout(form):
    size, write = PRINTOUTS[form]
    pictures = 20 + np.random.default_rng(0).integers(0, 20, (20, size)) / 2
    return pictures.tolist(), "\n".join(map(write, pictures))


@pytest.mark.parametrize("form", PRINTOUTS)
def test_arrays_of_other_sizes_are_known_by_their_lines(form):
    pictures, text = printout(form)
    samples, decoder = decode(text.splitlines())

    assert [sample.values for sample in samples] == pictures
    assert decoder.bad_lines == 0


@settings(max_examples=25)
@given(st.sampled_from(list(PRINTOUTS)), st.floats(0.2, 0.7), st.integers(0, 200))
def test_lost_bytes_never_change_the_size_and_the_stream_recovers(form, share, lost):
    pictures, text = printout(form)
    place = round(share * len(text))
    samples, _ = decode((text[:place] + text[place + lost :]).splitlines())

    assert {len(sample.values) for sample in samples if sample.values} == {len(pictures[0])}
    assert [sample.values for sample in samples[-2:]] == pictures[-2:]


def test_an_old_row_stands_in_for_a_lost_one_only_briefly():
    without_row_3 = [line for row, line in enumerate(FORMS["grideye"]) if row != 3]
    samples, _ = decode(FORMS["grideye"] + without_row_3 * 4)

    assert [sample.values is not None for sample in samples] == [True, True, True, False, False]
