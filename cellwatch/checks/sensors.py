"""The sensors. Which way each is tested follows from one rule: never take a device from a running site.

A second reader would displace the site from an RFID reader, use up a folder's files, or hold a port that the
site needs after its next restart.
"""

import asyncio
import time
from collections.abc import Mapping

from cellwatch.checks.devices import Key, open_devices
from cellwatch.checks.evidence import Evidence
from cellwatch.checks.result import Outcome, Result
from cellwatch.checks.running_site import is_in_use, read_counters
from cellwatch.runtime.liveness import is_alive
from cellwatch.site.model import EXTERNAL, Site
from ingest.adapter import SensorConfig
from schemas.bus import Bus

_SHAREABLE = ("rcr-http",)  # a poll changes nothing in the unit. Any other kind is taken to have one reader
_FORCE = "If no site uses it, add --open-devices"

Configs = Mapping[Key, SensorConfig]
Verdicts = dict[Key, tuple[Outcome, str]]


async def check_sensors(
    site: Site, bus: Bus | None, is_running: bool, wait_s: float, force_open: bool
) -> list[Result]:
    """`is_running` says that a role was seen on this machine."""
    configs = {(cell.id, config.id): config for cell in site.cells for config in cell.sensors}
    if force_open:
        verdicts = await _open(configs, wait_s, site=None)
    elif bus and (is_running or await asyncio.to_thread(is_in_use, bus, configs)):
        verdicts = await _ask_site(bus, configs, wait_s)
    elif not bus and (is_running or site.kafka.bootstrap):
        verdicts = await _open_shareable(configs, wait_s)
    else:
        verdicts = await _open(configs, wait_s, site)
    return [Result(verdicts[key][0], f"sensor {'/'.join(key)}", verdicts[key][1]) for key in configs]


async def _ask_site(bus: Bus, configs: Configs, wait_s: float) -> Verdicts:
    evidence = await asyncio.to_thread(read_counters, bus, configs, wait_s)
    silence = f"no word of it for {wait_s:g} s: a worker is down, or runs from another site file"
    verdicts = _verdicts(evidence, silence)
    return {key: (outcome, f"{text} (from the running site)") for key, (outcome, text) in verdicts.items()}


async def _open_shareable(configs: Configs, wait_s: float) -> Verdicts:
    cause = f"not tried: without the broker there is no telling whether a running site reads it. {_FORCE}"
    unknown: Verdicts = dict.fromkeys(configs, ("FAILED", cause))
    shareable = {key: config for key, config in configs.items() if config.kind in (*_SHAREABLE, EXTERNAL)}
    return unknown | await _open(shareable, wait_s, site=None)


async def _open(configs: Configs, wait_s: float, site: Site | None) -> Verdicts:
    """Gives the devices up at once if `site` starts."""

    def has_started() -> bool:
        return site is not None and is_alive(site.site.data_dir)

    own = {key: config for key, config in configs.items() if config.kind != EXTERNAL}
    verdicts = _verdicts(await open_devices(own, wait_s, has_started), f"no data within {wait_s:g} s")
    if has_started():
        return dict.fromkeys(configs, ("FAILED", "broken off, since the site has started. Check again"))
    cause = "not tried: another program publishes its frames. Check again while the site runs"
    return {key: verdicts.get(key, ("warning", cause)) for key in configs}


def _verdicts(evidence: Mapping[Key, Evidence], silence: str) -> Verdicts:
    return {key: heard.verdict(time.monotonic(), silence) for key, heard in evidence.items()}
