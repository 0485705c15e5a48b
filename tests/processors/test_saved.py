"""What a worker that takes a cell over finds in the table."""

from types import SimpleNamespace
from unittest.mock import Mock

import pytest

from processors.agents import app
from processors.agents.saved import Cache


def written(before, state, time_us):
    table = {"A-1": before} if before else {}
    cache = Cache(table)
    cache.get("A-1", lambda saved: saved)
    cache.save("A-1", lambda: {"state": state}, time_us, 0)
    return table["A-1"]


@pytest.fixture
async def recovered(tmp_path):
    wiring = app.Wiring("127.0.0.1:1", app.Login(), tmp_path, 1, ["doppler"], Mock(), Mock(), Mock(), Mock())
    table = app._Worker({}, wiring)._cell_table

    def recover(*log):
        events = [SimpleNamespace(key="A-1", value=entry, message=Mock(value=entry)) for entry in log]
        table.apply_changelog_batch(events)
        return Cache(table).get("A-1", lambda saved: saved["state"])

    return recover


async def test_a_late_write_of_a_frozen_worker_does_not_replace_its_successor_s(recovered):
    first = written(None, "calm", 100)

    assert recovered(first, written(first, "alarm", 110), written(first, "still calm", 102)) == "alarm"


async def test_a_write_after_the_clock_was_set_back_counts(recovered):
    first = written(None, "calm", 100)

    assert recovered(first, written(first, "alarm", 5)) == "alarm"


async def test_a_write_of_the_first_release_counts(recovered):
    assert recovered(written(None, "calm", 100), b'{"state":"alarm"}') == "alarm"
