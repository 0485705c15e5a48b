import numpy as np
import pytest

from ingest.files import pir, thermopile
from ingest.files.recording import ReadOptions
from ingest.infrared.sentences import write_own
from schemas.errors import InputError
from tests import needs

PICTURES = 20 + np.random.default_rng(0).integers(0, 12, (30, 64)) / 4
TIMES_S = np.arange(30) / 10


def read(reader, path, text=None, **options):
    notes = []
    if text is not None:
        path.write_text(text)
    blocks = list(reader.read(path, ReadOptions(note=notes.append, **options)))
    return np.concatenate([b.times_s for b in blocks]), np.vstack([b.samples for b in blocks]), notes


def table(header, *columns, separator=","):
    lines = [separator.join(f"{value:g}" for value in row) for row in np.column_stack(columns)]
    return "\n".join([separator.join(header), *lines] if header else lines) + "\n"


NAMES = [f"p{n}" for n in range(64)]
FILES = {
    "among other columns": (
        table(["index", *NAMES, "thermistor", "time_s"], range(30), PICTURES, TIMES_S, TIMES_S),
        None,
    ),
    "sorted as text": (table(["t", *sorted(NAMES)], TIMES_S, PICTURES[:, np.argsort(NAMES)]), None),
    "rows and columns": (
        table(["ms", *(f"r{n // 8}c{n % 8}" for n in range(64))], 1000 * TIMES_S, PICTURES),
        None,
    ),
    "quarter degrees": (table(["time_s", *NAMES], TIMES_S, 4 * PICTURES), None),
    "no header, time first": (table([], TIMES_S, PICTURES), None),
    "no header": (table([], PICTURES), 10),
    "numbers for a header": (table(list(map(str, range(64))), PICTURES), 10),
    "decimal commas": (table([], PICTURES, separator=";").replace(".", ","), 10),
    "frame counters": ("".join(f"{n}.0\n{table([], [row])}" for n, row in enumerate(PICTURES)), 10),
    "own lines": (
        "\n".join(write_own("T", n, 500 + 100 * n, (4 * row).astype(int)) for n, row in enumerate(PICTURES)),
        None,
    ),
}


@pytest.mark.parametrize("form", FILES)
def test_thermopile_files(form, tmp_path):
    text, rate_hz = FILES[form]
    times_s, pictures, _ = read(thermopile, tmp_path / "f", text, rate_hz=rate_hz)

    assert times_s == pytest.approx(TIMES_S)
    assert pictures == pytest.approx(PICTURES)


@pytest.mark.parametrize(
    ("text", "options"),
    [
        ("TIME,VALUE,LABEL\n1714043970000,500,1\n1714043970050,510,0\n", {}),
        ("time_s,anything\n0,500\n0.05,510\n", {}),
        ("500\n510\n", {"rate_hz": 20}),
        (
            f"\0\xf8boot\n{write_own('P', 9, 2**32 - 10, [500])}\n$CW1,P,1\n{write_own('P', 10, 40, [510])}\n",
            {},
        ),
    ],
)
def test_pir_files(text, options, tmp_path):
    times_s, samples, _ = read(pir, tmp_path / "f", text, **options)

    assert times_s == pytest.approx([0, 0.05])
    assert samples[:, 0].tolist() == [500, 510]


@pytest.mark.parametrize(
    ("reader", "text", "cause"),
    [
        (
            thermopile,
            table(["time_s", *NAMES[:63], "x"], TIMES_S, PICTURES),
            "line 1: expected 64 temperatures",
        ),
        (thermopile, table([], PICTURES), "line 1: .*--rate"),
        (thermopile, "$GRIDEYE,0,69*00\n" * 3, "lines 1 to 3: no whole thermopile sample"),
        (thermopile, "", "line 1: the file is empty"),
        (pir, "time_s,a,b\n0,1,2\n0.05,1,2\n", "line 1: cannot tell which column"),
        (pir, FILES["own lines"][0], "not a pir"),
    ],
    ids=range(6),
)
def test_bad_files_name_the_place_and_the_cause(reader, text, cause, tmp_path):
    with pytest.raises(InputError, match=cause):
        read(reader, tmp_path / "f", text)


def test_the_real_garbled_log_is_read_with_its_bad_lines_counted():
    _, pictures, notes = read(thermopile, needs.recordings("thermal-grideye") / "serial" / "garbled.log")
    whole = pictures[np.isfinite(pictures).all(axis=1)]

    assert "637 bad lines of 1527" in notes[-1]
    assert len(whole) > 20
    assert 20 < whole.min() < whole.max() < 32


@pytest.mark.parametrize(("height", "width"), [(4, 4), (16, 16), (24, 32), (4, 16)])
def test_tables_of_any_array_keep_their_shape(height, width, tmp_path):
    pictures = 20 + np.random.default_rng(0).integers(0, 12, (30, height * width)) / 4
    names = [f"r{row}_c{column}" for row in range(height) for column in range(width)]
    (path := tmp_path / "f").write_text(table(["t", *names[::-1]], TIMES_S, pictures[:, ::-1]))
    (block,) = thermopile.read(path, ReadOptions())

    assert block.samples == pytest.approx(pictures)
    assert int(block.attributes.get("width", height)) == width


def test_a_d6t_logger_s_tenths_and_intervals(tmp_path):
    header = ["PTAT", *(f"T{n}" for n in range(1, 17)), "Delta t (ms)"]
    tenths = 140 + 4 * (PICTURES[:, :16] - 20)
    text = table(header, np.full(30, 150), tenths, np.full(30, 100), separator=", ")
    times_s, pictures, _ = read(thermopile, tmp_path / "f", text)

    assert times_s == pytest.approx(TIMES_S)
    assert pictures == pytest.approx(tenths / 10)
    with pytest.raises(InputError, match=r"line 2: Delta t .* negative"):
        read(thermopile, tmp_path / "f", text.replace(", 100\n", ", -100\n"))


@pytest.mark.parametrize(
    ("folder", "name", "side", "skipped"),
    [("thermal-bed-4x4", "p01_bed_just_left", 4, 0), ("thermal-falls-16x16", "p01-02_place8_light4", 16, 25)],
)
def test_original_recordings_agree_with_their_8_x_8_copies(folder, name, side, skipped):
    times_s, pictures, _ = read(thermopile, needs.recordings(folder) / "original" / f"{name}.csv.gz")
    copy_s, copies, _ = read(thermopile, needs.recordings(folder) / f"{name}.csv.gz")

    assert pictures.shape[1] == side**2
    assert times_s[skipped:] - times_s[skipped] == pytest.approx(copy_s, abs=0.011)
    assert pictures[skipped:].mean(axis=1) == pytest.approx(copies.mean(axis=1), abs=0.011)
