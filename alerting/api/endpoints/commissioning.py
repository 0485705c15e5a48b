from contextlib import suppress
from dataclasses import dataclass
from typing import Annotated

from aiohttp import web
from pydantic import Field

from alerting.api.endpoint import Call, Endpoints, Input, Reason, UnitFilter
from alerting.api.endpoints.archive import ask_archive, hand_out
from alerting.commissioning import recording
from alerting.commissioning.mode import LONGEST_MINUTES, Running, Standing
from alerting.commissioning.report import Report
from alerting.commissioning.signal import Decline
from alerting.commissioning.steps import STEPS, Step
from alerting.errors import Missing
from alerting.reports.archive import Archive, Export

api = Endpoints("commissioning")


@dataclass(frozen=True)
class Cue:
    step: str
    words: str
    left_s: int | None


@dataclass(frozen=True)
class CommissioningView:
    cell: str
    standing: Standing
    steps: list[Step]
    until_us: int | None
    """Set while the cell is in test mode."""
    cue: Cue | None
    """Set while a step is under way."""
    test_alarms: list[str]
    """The kinds that hold now, and would call staff if the test ended."""
    report: Report | None
    """Of the test that is running, or else of the last in which a step was done."""


@dataclass(frozen=True)
class CellStanding:
    cell: str
    unit: str | None
    standing: Standing
    tested_us: int | None
    failed_steps: list[str]


@dataclass(frozen=True)
class Maintenance:
    cells: list[CellStanding]
    declines: list[Decline]


class Start(Input):
    minutes: Annotated[float, Field(ge=1, le=LONGEST_MINUTES)] = 20
    looked_in: Annotated[
        bool,
        Field(strict=True, description="Nobody but a volunteer is in the cell. Needed unless it is vacant."),
    ] = False


class Skip(Input):
    reason: Reason


@api.get("/maintenance", "viewer")
async def get_maintenance(call: Call, query: UnitFilter) -> Maintenance:
    """Whether each cell has passed its test, and the sensors whose signal is getting worse."""
    commissioning, cells, standings = call.service.commissioning, call.cells(query.unit), []
    for cell, unit in cells.items():
        report = commissioning.reports.get(cell)
        failed = (
            [STEPS[a.step].title for a in report.latest().values() if a.result == "fail"] if report else []
        )
        tested_us = report.started_us if report else None
        standings.append(CellStanding(cell, unit, commissioning.standing(cell), tested_us, failed))
    return Maintenance(standings, [found for cell in cells for found in commissioning.signal.declines(cell)])


@api.get("/cells/{cell}/test", "viewer")
async def get_test(call: Call, cell: str) -> CommissioningView:
    """The steps of the guided test, what to do now, and the report so far or the last one."""
    service = call.service
    service.wall.find(cell)
    if cell in service.commissioning.tests:
        return _view(call, cell)
    await service.journal.sync()  # a test may have ended by itself just now
    return _view(call, cell, await call.blocking(lambda: recording.last_report(service.journal.path, cell)))


@api.post("/cells/{cell}/test", "supervisor")
async def start_test(call: Call, cell: str, body: Start) -> CommissioningView:
    """Put a cell in test mode, in which its new alarms call nobody.

    It sends a notice. It is refused during a life alarm, a pause in breathing or a watch.
    """
    call.service.commissioning.start(cell, call.actor, body.minutes, body.looked_in)
    return _view(call, cell)


@api.post("/cells/{cell}/test/steps/{step}", "supervisor")
async def begin_step(call: Call, cell: str, step: str) -> CommissioningView:
    """Begin a step, or repeat it. One that is under way is dropped."""
    call.service.commissioning.begin_step(cell, _step(step))
    return _view(call, cell)


@api.post("/cells/{cell}/test/steps/{step}/skip", "supervisor")
async def skip_step(call: Call, cell: str, step: str, body: Skip) -> CommissioningView:
    """Skip the neighbour's step, for a cell that has none."""
    call.service.commissioning.skip_step(cell, _step(step), call.actor, body.reason)
    return _view(call, cell)


@api.delete("/cells/{cell}/test", "officer")
async def end_test(call: Call, cell: str) -> CommissioningView:
    """End test mode and journal the report. A condition that still holds is raised at once."""
    return _view(call, cell, call.service.commissioning.end(cell, call.actor, f"Ended by {call.actor}."))


@api.get("/cells/{cell}/test.zip", "admin", durable=True, media_type="application/zip")
async def export_test(call: Call, cell: str) -> web.Response:
    """The last test's report, and from the archive each sensor's samples with a truth.csv."""
    report = await call.blocking(lambda: recording.report_to_export(call.service.journal.path, cell))

    def pack(archive: Archive) -> Export:
        samples, problems = {}, []
        for sensor in report.sensors:
            with suppress(Missing):
                table = archive.table(cell, *recording.period_us(report), "samples", sensor)
                samples[sensor] = table.body
                problems += table.problems
        if not samples:
            raise Missing("The archive has no samples of this test.")
        problems += [
            f"The archive has no samples of {name}." for name in report.sensors if name not in samples
        ]
        body = recording.as_zip(recording.files(report, samples))
        return Export(f"{recording.name_of(report)}.zip", body, cell, problems)

    return await hand_out(call, await ask_archive(call, pack), "application/zip", None, what="test")


def _step(name: str) -> Step:
    if name not in STEPS:
        raise Missing(f"There is no such step. The steps are: {', '.join(STEPS)}.")
    return STEPS[name]


def _view(call: Call, cell: str, last: Report | None = None) -> CommissioningView:
    commissioning = call.service.commissioning
    test = commissioning.tests.get(cell)
    return CommissioningView(
        cell=cell,
        standing=commissioning.standing(cell),
        steps=list(STEPS.values()),
        until_us=commissioning.until_us(cell),
        cue=_cue(test.running, call.service.clock.steady_s()) if test and test.running else None,
        test_alarms=sorted({alarm.kind for alarm in test.held.values()}) if test else [],
        report=test.report if test else last,
    )


def _cue(running: Running, now_s: float) -> Cue:
    left_s = -int(now_s - running.started_s)
    for phase in running.step.phases:
        if (left_s := left_s + phase.seconds) > 0:
            return Cue(running.step.name, phase.cue, left_s)
    return Cue(running.step.name, "Done. Waiting for the last readings", None)
