"""How an agent cuts its stream into batches, on a made-up clock."""

from types import SimpleNamespace
from unittest.mock import Mock

import faust
import pytest

from processors.agents import batches


def stream_of(events):
    async def each():
        for event in events:
            yield event

    stream = Mock(faust.Stream)
    stream.noack().events = each
    return stream


def runs(count, size=25):
    events = [Mock(message=SimpleNamespace(value=batches.Run())) for _ in range(count)]
    for number, event in enumerate(events):
        event.message.value.messages = range(number * size, (number + 1) * size)
    return events


@pytest.fixture
def clock(monkeypatch):
    clock = Mock(return_value=0)
    monkeypatch.setattr(batches, "time", SimpleNamespace(monotonic=clock))
    monkeypatch.setattr(batches, "_WAIT_S", 60)
    return clock


async def test_batches_shrink_while_the_worker_is_starved_and_grow_again(clock):
    costs_s, handled = iter([0.001, 0.01, 0.004, 0.001, 0.001, 0.001]), []

    def handle(messages):
        handled.append(list(messages))
        clock.return_value += len(messages) * next(costs_s)

    await batches.in_batches(stream_of(runs(16)), handle)

    assert [len(batch) for batch in handled] == [100, 100, 25, 50, 100, 25]
    assert [message for batch in handled for message in batch] == list(range(400))


async def test_a_run_is_acknowledged_once_and_only_after_it_was_handled(clock):
    events, acknowledged = runs(6), []

    await batches.in_batches(
        stream_of(events), lambda _: acknowledged.append(sum(event.ack.call_count for event in events))
    )

    assert acknowledged == [0, 4]
    assert [event.ack.call_count for event in events] == [1] * 6
