"""A test as files: its report, and for each sensor a folder that `cellwatch evaluate` can score."""

import io
import json
import zipfile
from collections.abc import Mapping
from dataclasses import asdict
from pathlib import Path

from alerting.api.download import plain_name
from alerting.commissioning.judge import spans
from alerting.commissioning.report import ENTRY, Report, load_report
from alerting.commissioning.steps import STEPS
from alerting.errors import Missing
from alerting.journal.reader import entries
from schemas.records import SECOND_US, iso_time

_SAMPLES = "samples.csv"
_SEARCHED = 100


def last_report(journal_file: Path, cell: str) -> Report | None:
    """Of the cell's last test in which a step was done. It blocks."""
    found = entries(journal_file, types=[ENTRY], cell=cell, newest=_SEARCHED)
    reports = [load_report(entry.data["report"]) for entry in found]
    return next((report for report in reports if report.attempts), None)


def report_to_export(journal_file: Path, cell: str) -> Report:
    if (report := last_report(journal_file, cell)) is None:
        raise Missing(f"The journal has no finished test of {cell}.")
    return report


def period_us(report: Report) -> tuple[int, int]:
    return report.started_us, report.ended_us or report.started_us


def name_of(report: Report) -> str:
    return plain_name(f"test-{report.cell}-{iso_time(report.started_us)[:19]}")


def files(report: Report, samples: Mapping[str, bytes]) -> dict[str, bytes]:
    """By path. `samples` holds each sensor's table in the archive's form, with at least one row."""
    made = {"report.json": json.dumps(asdict(report), indent=2).encode()}
    for number, (sensor, table) in enumerate(samples.items(), 1):
        folder = (
            f"{number}-{plain_name(sensor)}"  # the number keeps apart ids that differ only in odd letters
        )
        first_s = float(table.split(b"\n", 2)[1].split(b",")[0])
        made[f"{folder}/{_SAMPLES}"], made[f"{folder}/truth.csv"] = table, _truth(report, first_s)
    return made


def as_zip(made: Mapping[str, bytes]) -> bytes:
    with zipfile.ZipFile(packed := io.BytesIO(), "w", zipfile.ZIP_DEFLATED) as bundle:
        for path, content in made.items():
            bundle.writestr(path, content)
    return packed.getvalue()


def _truth(report: Report, first_s: float) -> bytes:
    """What the volunteer was told, whatever the sensors made of it."""
    lines = ["file,start_s,end_s,quantity,value,step"]
    for attempt in sorted(report.latest().values(), key=lambda attempt: attempt.started_us):
        told = () if attempt.result == "skipped" else spans(STEPS[attempt.step], attempt.started_us)
        for truth, from_us, to_us in told:
            start_s, end_s = max(0, from_us / SECOND_US - first_s), to_us / SECOND_US - first_s
            if end_s - start_s >= 1:
                lines.append(f"{_SAMPLES},{start_s:.1f},{end_s:.1f},state,{truth},{attempt.step}")
    return "".join(f"{line}\n" for line in lines).encode()
