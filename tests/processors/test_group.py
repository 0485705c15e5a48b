"""A worker in its group, with Faust's consumer and no broker. The paced fault tests have a real one."""

import asyncio
from types import SimpleNamespace
from unittest.mock import AsyncMock, Mock

import pytest
from aiokafka import errors
from faust.transport.drivers import aiokafka as stock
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


async def fetch_at(member, time_s):
    """The process runs all the while, as one does that is cut off."""
    while member.clock.return_value < time_s:
        member.clock.return_value += 1
        member.may_act()
    return await group.Member._getmany(member, {FRAMES}, 1)


@pytest.fixture
def ask(member, monkeypatch):
    """What the group's coordinator is asked through."""
    monkeypatch.setattr(stock.Consumer, "_getmany", AsyncMock(return_value={FRAMES: ["a frame"]}))
    member.client._coordinator.ensure_coordinator_known, member.client._client.send = AsyncMock(), AsyncMock()
    return member.client._client.send


@pytest.mark.parametrize(
    ("answer", "acts"),
    [
        (errors.UnknownMemberIdError, False),
        (errors.IllegalGenerationError, False),
        (errors.NoError, True),
        (errors.RebalanceInProgressError, True),
        (errors.NotCoordinatorForGroupError, True),
    ],
)
async def test_after_a_long_wait_for_records_it_asks_whether_the_cells_are_still_its_own(
    member, ask, answer, acts
):
    ask.return_value = Mock(error_code=answer.errno)
    await fetch_at(member, 0)
    await fetch_at(member, 4)
    ask.assert_not_called()

    assert await fetch_at(member, 14) == {FRAMES: ["a frame"]}
    assert member.may_act() == acts
    await member.on_partitions_assigned({FRAMES})
    assert member.may_act()


async def never(*_, **__):
    await asyncio.Event().wait()


@pytest.mark.parametrize("silence", [never, errors.KafkaConnectionError()])
async def test_it_goes_on_judging_when_the_group_cannot_be_asked(member, ask, silence, monkeypatch):
    monkeypatch.setattr(group, "_ANSWER_S", 0.01)
    ask.side_effect = silence
    await fetch_at(member, 0)

    assert await fetch_at(member, 10) == {FRAMES: ["a frame"]}
    ask.assert_called_once()
    assert member.may_act()


async def test_a_commit_that_fails_does_not_end_the_worker(member):
    member.client.commit.side_effect = [errors.IllegalStateError(), None]

    assert [await member._commit({FRAMES: offset}) for offset in (5, 6)] == [False, True]
    assert not member.crashed


async def test_a_partition_is_not_asked_for_its_place_while_it_may_have_none(member):
    member._thread.verify_event_path = Mock(side_effect=AssertionError)

    await member.verify_all_partitions_active()

    member._thread.verify_event_path.assert_not_called()
