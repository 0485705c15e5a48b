import tomllib

import openpyxl
import pytest
from typer.testing import CliRunner

from cellwatch.cli import build_app
from cellwatch.site.model import load
from schemas.errors import InputError

SITE = """# Our site
[site]
name = "North wing"   # as on the gate

[[cells]]
id = "A-1"
unit = "A wing"
profile = "high"
[[cells.sensors]]
id = "wall"
kind = "rcr-http"
url = "http://127.0.0.1:9001/"

[[cells]]
id = "A-2"
unit = "A wing"
[[cells.sensors]]
id = "wall"
kind = "fmcw-tcp"
address = "[::1]:9002"
walls_m = [2.5, 5.0]

# Who is called
[[routes]]
kind = "webhook"
url = "http://127.0.0.1:9100/"
secret_env = "HOOK_SECRET"
units = ["A wing"]
"""
ROWS = [
    ["Cell", "Wing", "Profile", "Sensor", "Kind", "URL", "Port", "Baud", "Notes"],
    ["A-1", "A wing", "Standard", "wall", "rcr-http", "http://127.0.0.1:9001/", "", "", "by the stairs"],
    ["007", "Süd", "high", "wall", "rcr-http", "http://127.0.0.1:9007/", "", "", ""],
    ["007", "", "", "ceiling", "thermopile-serial", "", "/dev/ttyUSB0", 9600, ""],
]


@pytest.fixture
def site(tmp_path):
    (tmp_path / "site.toml").write_text(SITE)
    return tmp_path / "site.toml"


def cells(site, *words):
    words = ["cells", *map(str, words), "--site", str(site)]
    return CliRunner().invoke(build_app(["cells"]), words, catch_exceptions=False).output


def sheet(site, rows, separator=",", encoding="utf-8"):
    path = site.with_name("cells.csv")
    path.write_bytes("".join(separator.join(map(str, row)) + "\r\n" for row in rows).encode(encoding))
    return path


def workbook(site, rows):
    book = openpyxl.Workbook()
    for row in [["Cells of North wing"], [], *rows]:
        book.active.append(row)
    book.save(path := site.with_name("cells.xlsx"))
    return path


def test_the_preview_says_what_would_change_and_changes_nothing(site):
    assert cells(site, "import", sheet(site, ROWS)).splitlines() == [
        "+ 007: Süd, high; wall rcr-http http://127.0.0.1:9007/, ceiling thermopile-serial /dev/ttyUSB0 9600",
        "~ A-1: profile high -> standard, WHICH ALARMS LATER",
        "- A-2",
        "1 added, 1 changed, 1 removed; 2 in all.",
        "warning: no route of tier 1 takes no_breathing alarms from Süd",
        "Nothing is changed yet. To do it, add --apply",
    ]
    assert site.read_text() == SITE


@pytest.mark.parametrize("form", [(",", "utf-8-sig"), (";", "cp1252"), ("\t", "utf-16"), "xlsx"])
def test_a_sheet_is_read_as_people_save_it(site, form):
    cells(site, "import", workbook(site, ROWS) if form == "xlsx" else sheet(site, ROWS, *form), "--apply")
    _, added = load(site).cells
    assert (added.id, added.unit, added.profile, added.sensors[1].baud) == ("007", "Süd", "high", 9600)
    assert all(
        comment in site.read_text() for comment in ("# Our site", "# as on the gate", "# Who is called")
    )
    assert site.with_name("site.toml.bak").read_text() == SITE


def test_names_that_look_alike_are_alike(site):
    rows = [["cell", "unit", "kind"], ["A-1", "A\xa0wing", "rcr-http"], ["A-2", "Su\u0308d", "fmcw-tcp"]]
    cells(site, "import", sheet(site, rows), "--apply")
    assert [cell.unit for cell in load(site).cells] == ["A wing", "Süd"]


def test_an_export_imports_as_it_is_and_a_missing_column_loses_nothing(site):
    (exported := site.with_name("out.csv")).write_text(cells(site, "export"), encoding="utf-8")
    assert "has these cells already" in cells(site, "import", exported)
    for unit in ("B wing", "C wing"):
        rows = [["cell", "unit", "kind"], ["A-2", unit, "fmcw-tcp"], ["A-1", unit, "rcr-http"]]
        cells(site, "import", sheet(site, rows), "--apply")
    before, after = (tomllib.loads(text)["cells"] for text in (SITE, site.read_text()))
    assert after == [cell | {"unit": "C wing"} for cell in reversed(before)]


def test_200_cells_take_a_line_each(site):
    rows = [[f"A-{n}", "A wing", "rcr-http", f"http://127.0.0.1:{9000 + n}/"] for n in range(200)]
    cells(site, "import", sheet(site, [["cell", "unit", "kind", "url"], *rows]), "--apply")
    assert (len(load(site).cells), len(site.read_text().splitlines()) < 220) == (200, True)


@pytest.mark.parametrize(
    ("row", "column", "value", "message"),
    [
        (0, 0, "Door", "no row has the headings cell and kind"),
        (0, 5, "Link", "line 2: .*link: unknown key"),
        (0, 8, "Unit", "two columns stand for unit"),
        (1, 2, "hihg", "line 2: .*Did you mean 'high'"),
        (2, 0, "#REF!", "line 3: the cell is '#REF!'"),
        (2, 0, "2026-01-01 00:00:00", "line 3: .*Format the column as text"),
        (2, 1, "", "line 3: 007 has no unit"),
        (2, 5, "http://127.0.0.1:9001/", "One device must not stand for two"),
        (3, 0, "", "line 4: the cell is missing"),
        (3, 2, "infant", "line 4: 007 has the profile 'infant' here, and 'high' above"),
        (3, 7, "fast", "line 4: .*baud"),
    ],
)
def test_a_mistake_is_named_with_its_line_and_nothing_is_written(site, row, column, value, message):
    rows = [list(values) for values in ROWS]
    rows[row][column] = value
    with pytest.raises(InputError, match=message):
        cells(site, "import", sheet(site, rows), "--apply")
    assert site.read_text() == SITE
