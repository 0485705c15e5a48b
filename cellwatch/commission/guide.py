"""Leads a tester through the steps in a terminal."""

import time
from collections.abc import Iterator
from typing import Any
from urllib.parse import quote

import typer

from alerting.commissioning.report import Attempt, Report, load_report
from alerting.commissioning.steps import STEPS, Step
from cellwatch.commission.client import Client

_POLL_S = 0.5


def path_of(cell: str) -> str:
    return f"/cells/{quote(cell, safe='')}/test"


def guide(client: Client, cell: str, minutes: float) -> Report:
    """However it is left, it ends test mode."""
    path = path_of(cell)
    client.call("GET", path)  # a wrong cell or token is named before anyone walks there
    print(f"For up to {minutes:g} min the alarms of {cell} will call nobody. The unit's staff are told.")
    typer.confirm(f"Have you looked into {cell}, and is nobody but your volunteer there?", abort=True)
    started_us = client.call("POST", path, minutes=minutes, looked_in=True)["report"]["started_us"]
    try:
        if all(_do(client, path, number, step) for number, step in enumerate(STEPS.values(), 1)):
            print(
                "\nAlarms call staff again when the test ends. If the cell will be empty, set it vacant first."
            )
            _ask("Press Enter to end the test")
    except (typer.Abort, KeyboardInterrupt):
        print()
    finally:
        view = client.call("GET", path)
        if view["until_us"] and view["report"]["started_us"] == started_us:
            view = client.call("DELETE", path)
    if not view["report"] or view["report"]["started_us"] != started_us:
        return Report(cell, "", started_us, {}, ending="It ended before any step was done.")
    report: Report = load_report(view["report"])
    return report


def describe(report: Report) -> Iterator[str]:
    latest = report.latest()
    for step in STEPS.values():
        yield _line(latest[step.name]) if step.name in latest else f"{'not done':9}{step.title}"
    yield f"{report.cell}: {report.verdict}. {report.ending or 'The test is running.'}"


def _do(client: Client, path: str, number: int, step: Step) -> bool:
    """False once the test has ended."""
    print(f"\nStep {number} of {len(STEPS)}: {step.title} ({step.seconds} s)\n{step.instruction}")
    question = "Press Enter to begin" + (", or give a reason to skip it" if step.can_be_skipped else "")
    reason = _ask(question)
    while client.call("GET", path)["until_us"]:
        if reason and step.can_be_skipped:
            client.call("POST", f"{path}/steps/{step.name}/skip", reason=reason[:200])
            return True
        view = _follow(client, path, client.call("POST", f"{path}/steps/{step.name}"))
        if not view["until_us"] or not (attempt := load_report(view["report"]).latest().get(step.name)):
            return bool(view["until_us"])
        print(_line(attempt))
        if attempt.result == "pass" or not typer.confirm("Repeat it?", default=attempt.result == "unclear"):
            return True
    return False


def _follow(client: Client, path: str, view: Any) -> Any:
    words, alarms = "", set[str]()
    while cue := view["cue"]:
        if cue["words"] != words:
            words = cue["words"]
            print(f"  {words}" + (f" ({cue['left_s']} s)" if cue["left_s"] else ""), flush=True)
        for kind in sorted(set(view["test_alarms"]) - alarms):
            print(f"  Test alarm: {kind}", flush=True)
        alarms = set(view["test_alarms"])
        time.sleep(_POLL_S)
        view = client.call("GET", path)
    return view


def _ask(question: str) -> str:
    return str(typer.prompt(question, default="", show_default=False)).strip()


def _line(attempt: Attempt) -> str:
    advice = f"\n{'':9}{attempt.advice}" if attempt.advice else ""
    return f"{attempt.result:9}{STEPS[attempt.step].title}: {attempt.finding}{advice}"
