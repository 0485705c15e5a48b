"""A cell's past, made by the workers' own stages from a simulated radar, and a site that has archived it."""

from functools import cache

import tomli_w
from typer.testing import CliRunner

from cellwatch.archive.recorder import Recorder
from cellwatch.archive.store import HOUR_US
from cellwatch.cli import build_app
from cellwatch.simulator.doppler.scenes import stage
from cellwatch.simulator.script import Act
from cellwatch.simulator.seeds import generator
from cellwatch.site.model import Site, load
from ingest.files.recording import to_frames
from ingest.framer import Framer
from processors.agents.stages import CellStage, SensorStage
from schemas.records import SECOND_US, Alarm, Command, State

# The black box starts in mid-stream and in mid-frame, and spans two hours.
START_US = 480_000 * HOUR_US - 500 * SECOND_US + 370_000
CELLS = [
    {
        "id": "A <1>",
        "profile": "sleep-apnoea",
        "sensors": [{"id": "wall", "kind": "external", "sensor": "doppler"}],
    }
]
CELL = CELLS[0]["id"]


def command(*arguments):
    """Raises the InputError that a person would be shown."""
    return CliRunner().invoke(build_app(), list(map(str, arguments)), catch_exceptions=False)


def site_in(folder, cells=CELLS, **archive):
    document = {"site": {"name": "North wing"}, "cells": cells, "archive": {"min_free_gb": 0} | archive}
    (folder / "site.toml").write_text(tomli_w.dumps(document))
    return load(folder / "site.toml")


@cache
def past():
    """At 0:10 staff set the profile `standard`. At 4:00 a pause of 24 s; at 13:32 one of 52 s, which alarms."""
    script = [Act("rest", 240), Act("hold", 24), Act("rest", 548), Act("hold", 52), Act("rest", 305)]
    block = stage(generator("showing", 3), script).block
    plans = Site.model_validate({"site": {"name": "North wing"}, "cells": CELLS}).plans()
    sensors, cell = SensorStage(plans, {}), CellStage(plans, {}, lambda _: 0)
    order = Command(cell=CELL, action="set_profile", time_us=START_US + 10_500_000, profile="standard")
    records = []
    for frame in to_frames([block], Framer(CELL, "wall", "doppler"), START_US, frame_s=3.8):
        now_us = frame.time_us + 3_800_000
        if order and order.time_us < now_us:
            records += [order, *cell.handle(order, 0, order.time_us)]
            order = None
        outputs = list(sensors.handle(frame, 0, now_us))
        records += [frame, *outputs]
        records += [
            out for state in outputs if isinstance(state, State) for out in cell.handle(state, 0, now_us)
        ]
    return tuple(records)


def the_alarm():
    (alarm,) = {r.id: r for r in past() if isinstance(r, Alarm) and r.life}.values()
    return alarm


def record(site, records, batch=500):
    recorder, now_us = Recorder(site.archive_reader().store(), 48 * HOUR_US), START_US + HOUR_US
    recorder.set_cells(site.setups(), START_US)
    for start in range(0, len(records), batch):
        recorder.add(records[start : start + batch], now_us)
        recorder.flush(now_us)
    return recorder
