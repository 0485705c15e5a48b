"""A seeded campaign of random faults during arrests, on three Kafka brokers and two of each role.

    python -m benchmarks.campaign --faults 100 --seed 1
    python -m benchmarks.campaign --faults 4 --only freeze-host --only kill-broker

The people are simulated; the brokers, roles, sockets and faults are real, and all on loopback. It needs Linux,
Java and HAProxy. Exit status 1 if an alarm, an acknowledgement or a session was lost, a woken host acted,
or the site got stuck.
"""

import argparse
import asyncio
import json
import os
import random
import sys
import tempfile
import time
from dataclasses import asdict
from pathlib import Path
from statistics import median

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

from benchmarks.campaign.faults import FAULTS, draw
from benchmarks.campaign.trials import Stuck, Trial, campaign

_COUNTS = ("two_ids", "untold", "false_alarms", "forgotten", "signed_out", "woken_pages")


def summary(name: str, trials: list[Trial]) -> str:
    delays_s = [delay_s for trial in trials for delay_s in trial.delays_s]
    came_s = [delay_s for delay_s in delays_s if delay_s is not None] or [float("nan")]
    times_s = [
        median(came_s),
        max(came_s),
        *(
            max(getattr(trial, key) for trial in trials)
            for key in ("after_cause_s", "console_gap_s", "whole_s")
        ),
    ]
    counts = [len(trials), delays_s.count(None), *(sum(getattr(t, key) for t in trials) for key in _COUNTS)]
    return f"| {name} | " + " | ".join([*map(str, counts), *(f"{each_s:.0f}" for each_s in times_s)]) + " |"


def report(trials: list[Trial]) -> None:
    times = (
        "median delay",
        "longest delay",
        "longest after the cause",
        "longest without a console",
        "longest to mend",
    )
    columns = [
        "fault",
        "tried",
        "alarms lost",
        *(key.replace("_", " ") for key in _COUNTS),
        *(f"{t}, s" for t in times),
    ]
    print("\n| " + " | ".join(columns) + " |\n" + "| --- " * len(columns) + "|")
    for name in ("none", *FAULTS):
        if these := [trial for trial in trials if trial.fault == name]:
            print(summary(name, these))
    if faulty := [trial for trial in trials if trial.fault != "none"]:
        print(summary("all faults", faulty))


async def main(arguments: argparse.Namespace, folder: Path) -> bool:
    trials, deadline_s = [], time.monotonic() + arguments.minutes * 60
    names = ["none", *draw(random.Random(arguments.seed), arguments.faults, arguments.only)]
    try:
        async with campaign(folder) as site:
            for number, name in enumerate(names):
                if time.monotonic() > deadline_s:
                    break
                trials.append(await site.trial(name, random.Random(f"{arguments.seed}/{number}")))
                shown = json.loads(
                    json.dumps(asdict(trials[-1])), parse_float=lambda text: round(float(text), 1)
                )
                print(number, time.strftime("%X"), json.dumps(shown), flush=True)
            entries, missing = await site.journals()
    except Stuck as error:
        print(f"STUCK: {error}")
        return False
    finally:
        report(trials)
    print(
        f"\nBoth journals verify, with the same {entries} entries. Life alarms missing from them: {missing}."
    )
    return not missing and not any(
        None in t.delays_s or t.two_ids or t.forgotten or t.signed_out or t.woken_pages for t in trials
    )


if __name__ == "__main__":
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("--faults", type=int, default=100)
    parser.add_argument(
        "--seed", type=int, default=1, help="fixes the faults, their order, targets and times"
    )
    parser.add_argument(
        "--only", action="append", choices=list(FAULTS), metavar="FAULT", help=", ".join(FAULTS)
    )
    parser.add_argument("--minutes", type=float, default=float("inf"), help="begin no fault after this long")
    parser.add_argument("--keep", type=Path, metavar="FOLDER", help="a new folder for the logs and journals")
    given = parser.parse_args()
    with tempfile.TemporaryDirectory() as scratch:
        if given.keep:
            given.keep.mkdir(parents=True)
        sys.exit(not asyncio.run(main(given, (given.keep or Path(scratch)).absolute())))
