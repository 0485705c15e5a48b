"""The states that a sensor gives while a volunteer does as they are told."""

import asyncio

from alerting.commissioning.judge import spans
from alerting.commissioning.mode import LAG_S
from schemas.records import SECOND_US
from tests.alerting.rig import counter, state


def acted(step, started_us, cell="A-1", **changes):
    """One for each second of the step. `changes` are made to all of them."""
    told = {truth: (from_us, to_us) for truth, from_us, to_us in spans(step, started_us)}
    held_us, freed_us = told.get("breath_hold", (0, 0))
    for second in range(1, step.seconds + 1):
        time_us = started_us + second * SECOND_US
        if "empty" in told:
            seen = {"state": "concern", "last_breath_us": started_us}
        elif held_us < time_us <= freed_us:
            seen = {"state": "concern", "last_breath_us": held_us}
        else:
            seen = {"last_breath_us": time_us - second % 4 * SECOND_US}
        yield state(cell, time_us, **seen | changes)


async def play(served, changes):
    """Plays the workers and the volunteer on a clock that skips through each step. `changes` are by step."""
    served.clock.stand_still()
    service = served.service
    while True:
        test = service.commissioning.tests.get("A-1")
        if test and (running := test.running):
            await asyncio.sleep(0.05)
            for seen in acted(running.step, running.started_us, **changes.get(running.step.name, {})):
                service.on_record(seen)
            served.clock.skipped_s += running.step.seconds + LAG_S
        for cell in served.config.units:
            service.on_record(counter(cell, served.clock.now_us()))
        service.tick()
        await asyncio.sleep(0.03)
