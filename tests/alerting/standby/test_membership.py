"""Keeping a place in a group."""

import threading
from unittest.mock import Mock

from alerting.runtime.membership import keep_seat
from cellwatch.simulator.server import in_background
from tests.alerting.served import eventually


async def test_a_client_that_is_made_after_the_seat_was_given_up_is_closed():
    joining, answers, group = threading.Event(), threading.Event(), Mock()

    def join():
        joining.set()
        answers.wait(60)
        return group

    async with in_background(keep_seat(join, lambda _: None)):
        await eventually(joining.is_set)
    answers.set()

    await eventually(lambda: group.close.called, "the client to be closed", 10)
    assert not group.poll.called
