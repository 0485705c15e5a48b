"""A worker in its group, with Faust's consumer and no broker. The paced fault tests have a real one."""

import asyncio
from types import SimpleNamespace
from unittest.mock import AsyncMock, Mock

import pytest
from aiokafka.errors import IllegalStateError
from faust.types import TP

from processors.agents import app, group

FRAMES = TP("cellwatch.frames.doppler", 0)


@pytest.fixture
async def member(tmp_path, monkeypatch):
    wiring = app.Wiring("127.0.0.1:1", app.Login(), tmp_path, 1, ["doppler"], Mock(), Mock(), Mock(), Mock())
    member = app.configure(wiring).consumer
    member.client, member.clock = Mock(commit=AsyncMock(), assignment=lambda: {FRAMES}), Mock(return_value=0)
    member._thread._consumer, member._thread.call_thread = member.client, lambda work, *given: work(*given)
    member._on_partitions_assigned = AsyncMock()
    monkeypatch.setattr(group, "time", SimpleNamespace(monotonic=member.clock))
    return member


async def test_after_standing_still_it_neither_acts_nor_commits_until_it_has_joined_again(member):
    assert member.may_act()
    member.clock.return_value = 4
    assert member.may_act()

    member.clock.return_value = 11
    assert not member.may_act()
    assert not await member._commit({FRAMES: 5})
    member._acked[FRAMES].append(9)
    await asyncio.sleep(0)
    member.client._coordinator.request_rejoin.assert_called_once()

    await member.on_partitions_assigned({FRAMES})
    assert member.may_act()
    assert member._new_offset(FRAMES) is None
    member.client.commit.assert_not_called()


async def test_a_commit_that_fails_does_not_end_the_worker(member):
    member.client.commit.side_effect = [IllegalStateError(), None]

    assert [await member._commit({FRAMES: offset}) for offset in (5, 6)] == [False, True]
    assert not member.crashed


async def test_a_partition_is_not_asked_for_its_place_while_it_may_have_none(member):
    member._thread.verify_event_path = Mock(side_effect=AssertionError)

    await member.verify_all_partitions_active()

    member._thread.verify_event_path.assert_not_called()
