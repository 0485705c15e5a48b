"""Opens sensors with their real adapters, and judges the data with their real methods."""

import asyncio
import time
from collections.abc import Callable, Mapping

from cellwatch.checks.evidence import Evidence
from cellwatch.site.model import plan_of, sensor_of
from ingest.adapter import SensorConfig, Source
from ingest.framer import Framer
from processors.track import Track
from schemas.records import Frame

Key = tuple[str, str]
"""A cell and a sensor."""


async def open_devices(
    configs: Mapping[Key, SensorConfig], wait_s: float, must_let_go: Callable[[], bool]
) -> dict[Key, Evidence]:
    """Publishes nothing. Ends when every sensor is settled, after `wait_s`, or once `must_let_go`."""
    evidence = {key: Evidence() for key in configs}
    tracks: dict[Key, Track] = {}

    def judge(frame: Frame) -> None:
        key, now_s = (frame.cell, frame.sensor), time.monotonic()
        try:
            if key not in tracks:
                plan = plan_of(configs[key])
                tracks[key] = Track(plan.method, plan.options, plan.calibration)
            for output in tracks[key].push(frame):
                evidence[key].hear(output.state.health, output.state.detail, now_s)
        except Exception as error:  # an adapter's `publish` never raises
            evidence[key].hear("fault", f"its method cannot use the data: {error}", now_s)

    async def serve(kind: str) -> None:
        own = {key: config for key, config in configs.items() if config.kind == kind}
        sensor = sensor_of(next(iter(own.values())))
        sources = [Source(config, Framer(*key, sensor.name)) for key, config in own.items()]
        try:
            await sensor.adapters[kind].run(sources, judge)
        except Exception as error:  # the other kinds still get their lines
            for key in own:
                evidence[key].hear("fault", f"the adapter failed: {error!r}", time.monotonic())

    tasks = [asyncio.create_task(serve(kind)) for kind in {config.kind for config in configs.values()}]
    deadline_s = time.monotonic() + wait_s
    try:
        while (now_s := time.monotonic()) < deadline_s and not must_let_go():
            if all(heard.is_settled(now_s) for heard in evidence.values()):
                break
            await asyncio.sleep(0.2)
    finally:
        for task in tasks:
            task.cancel()
        await asyncio.gather(*tasks, return_exceptions=True)
    return evidence
