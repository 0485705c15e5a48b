import pytest
import tomli_w

from cellwatch.roles.sharing import SHARES, Share
from cellwatch.site.model import load
from schemas.errors import InputError
from tests.live import cellwatch

STANDBY = {"secret_env": "STANDBY_SECRET", "hosts": {"a": "127.0.0.2:8081", "b": "127.0.0.3:8081"}}


def radar(number, **keys):
    sensor = {"id": "wall", "kind": "rcr-http", "url": f"http://127.0.0.1:{9000 + number}/"}
    return {"id": f"A-{number}", "sensors": [sensor]} | keys


def write(folder, cells, **sections):
    document = {
        "site": {"name": "Wing"},
        "kafka": {"bootstrap": "127.0.0.1:1"},
        "standby": STANDBY,
    } | sections
    file = folder / "site.toml"
    file.write_text(
        tomli_w.dumps({key: value for key, value in document.items() if value} | {"cells": cells})
    )
    return file


def cells_read(site, host, shares):
    share = Share(host)
    share.shares = frozenset(shares)
    return {cell for members in share.devices(site).values() for cell, _ in members}


def test_each_device_is_read_by_one_host_and_a_pinned_one_by_its_own(tmp_path):
    site = load(write(tmp_path, [radar(0, ingest_host="b"), *map(radar, range(1, 100))]))

    on_a, on_b = cells_read(site, "a", range(SHARES // 2)), cells_read(site, "b", range(SHARES // 2, SHARES))

    assert (len(on_a | on_b), on_a & on_b) == (100, set())
    assert 35 < len(on_a) < 65
    assert len(cells_read(site, "a", range(SHARES))) == 99
    assert cells_read(site, "b", []) == {"A-0"}


@pytest.mark.parametrize(
    ("cell", "sections", "cause"),
    [
        ({}, {"kafka": None}, "needs a Kafka that every host reaches"),
        ({"ingest_host": "a"}, {"standby": None}, "no effect without"),
        ({}, {"standby": STANDBY | {"hosts": {"a": "127.0.0.2:8081"}}}, "standby.hosts"),
        ({}, {"standby": STANDBY | {"hosts": {"a": "here", "b": "127.0.0.3:1"}}}, "not an address"),
        ({}, {"standby": STANDBY | {"hosts": {"a": "here:1", "b": "here:1"}}}, "an address of its own"),
        ({}, {"standby": {"hosts": STANDBY["hosts"]}}, "secret_env is missing"),
    ],
)
def test_a_mistake_in_the_site_file_is_named(tmp_path, cell, sections, cause):
    with pytest.raises(InputError, match=cause):
        load(write(tmp_path, [radar(1, **cell)], **sections))


def test_a_host_that_is_not_listed_does_not_start(tmp_path):
    done = cellwatch("run", write(tmp_path, [radar(1)]), "--host", "c")

    assert done.returncode == 2
    assert "'c', is not listed" in done.stderr
