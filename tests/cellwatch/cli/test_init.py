import re

from cellwatch.site.model import load
from tests.live import cellwatch


def test_it_writes_a_site_that_loads_as_it_is_and_with_every_setting_switched_on(tmp_path):
    assert cellwatch("init", cwd=tmp_path).returncode == 0
    file = tmp_path / "site.toml"
    plain = load(file)
    assert [cell.id for cell in plain.cells] == ["A-101"]

    file.write_text(re.sub("^# ", "", file.read_text(), flags=re.MULTILINE))
    full = load(file)
    assert [route.kind for route in full.routes] == ["webhook", "apprise", "apprise", "heartbeat"]
    assert plain.alarms.no_console_s == 60
    assert len(full.cells[0].sensors) == 2
    # The values that it shows are the defaults.
    assert (full.site, full.alarms, full.kafka.partitions) == (
        plain.site,
        plain.alarms,
        plain.kafka.partitions,
    )


def test_it_overwrites_nothing_and_names_a_bad_path(tmp_path):
    file = tmp_path / "mine.toml"
    file.write_text("mine")
    for path, cause in ((file, "exists already"), (tmp_path / "nowhere" / "site.toml", "cannot be written")):
        done = cellwatch("init", path)
        assert done.returncode == 2
        assert f"{path}: {cause}" in done.stderr
    assert file.read_text() == "mine"
