"""The modules as `simulate` and `demo` use them, beside each sensor's own simulator."""

from collections.abc import AsyncIterator, Callable, Mapping
from contextlib import AbstractAsyncContextManager, AsyncExitStack, asynccontextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from cellwatch.simulator.device import LOOP_S, Simulator, write_table
from cellwatch.simulator.doppler import unit
from cellwatch.simulator.fmcw import device
from cellwatch.simulator.modules import firmware, packets, recordings
from cellwatch.simulator.modules.echo import Bedside
from cellwatch.simulator.modules.wires import Firmware, on_mqtt, on_serial
from cellwatch.simulator.script import Act, Script, apnoeas, ordinary_life
from cellwatch.simulator.seeds import generator
from ingest.files.recording import Block
from ingest.modules.presence import CHANNELS
from schemas.errors import InputError

Plot = Callable[[np.random.Generator, float], Script]
Writer = Callable[[Bedside, float, Path], None]
Serving = AbstractAsyncContextManager[dict[str, Any]]

_TOPIC = "cells/simulated/radar"
_FIRMWARE: Mapping[str, Callable[[Bedside], Firmware]] = {
    "mr60bha2": lambda bedside: firmware.Seeed(bedside, packets.seeed_text),
    "ld6002": lambda bedside: firmware.Seeed(bedside, packets.seeed_frames),
    "doppler-mqtt": firmware.PhasePublisher,
    "ti-phase": lambda bedside: firmware.TiData(bedside, is_started=True),
    "ti-mmwave": lambda bedside: firmware.TiData(bedside, is_started=False),
    "a121": firmware.A121,
    "ld2410": firmware.Ld2410,
    "c1001": firmware.C1001,
    "presence-mqtt": firmware.VerdictPublisher,
}


def _arrest(at_s: float) -> Plot:
    return lambda _, duration_s: [Act("rest", at_s), Act("hold", duration_s)]


def _capture(kind: str) -> Writer:
    return lambda bedside, duration_s, path: recordings.write_capture(
        _FIRMWARE[kind](bedside), duration_s, path
    )


@dataclass(frozen=True)
class _WithModules:
    own: Simulator
    plots: Mapping[str, Plot]
    """Those of its scenes that a module can play too."""
    writers: Mapping[str, Writer]
    """By the ending of the file's name."""

    @property
    def scenes(self) -> Mapping[str, str]:
        return self.own.scenes

    def write(self, scene: str, seed: int, duration_s: float, path: Path) -> None:
        if scene in self.plots and (writer := self.writers.get(path.suffix.lower())):
            writer(_stage(self.plots, scene, seed, duration_s), duration_s, path)
        else:
            self.own.write(scene, seed, duration_s, path)

    def serve(self, scene: str, seed: int, adapter: str, port: int) -> Serving:
        if adapter in _FIRMWARE:
            return _serve(_stage(self.plots, scene, seed, LOOP_S), adapter, port)
        return self.own.serve(scene, seed, adapter, port)


class _Presence:
    scenes: Mapping[str, str] = {
        "sleeper": "Sleeps quietly",
        "arrest": "Stops breathing at 0:35; the module goes on giving a rate",
        "empty": "Nobody is there; the module gives a rate all the same",
    }

    def write(self, scene: str, seed: int, duration_s: float, path: Path) -> None:
        bedside = _stage(_PLOTS, scene, seed, duration_s)
        if path.suffix.lower() == ".bin":
            _capture("ld2410")(bedside, duration_s, path)
        else:
            module, numbers = firmware.Ld2410(bedside), np.arange(round(duration_s * firmware.Ld2410.rate_hz))
            rows = np.array([module.verdicts(number) for number in numbers.tolist()], float)
            write_table(path, Block(numbers / module.rate_hz, rows, CHANNELS))

    def serve(self, scene: str, seed: int, adapter: str, port: int) -> Serving:
        return _serve(_stage(_PLOTS, scene, seed, LOOP_S), adapter, port)


def _stage(plots: Mapping[str, Plot], scene: str, seed: int, duration_s: float) -> Bedside:
    if scene not in plots:
        raise InputError(f"a simulated module plays only these scenes: {', '.join(plots)}")
    rng = generator("showing", seed)
    return Bedside.stage(rng, plots[scene](rng, duration_s))


@asynccontextmanager
async def _serve(bedside: Bedside, kind: str, port: int) -> AsyncIterator[dict[str, Any]]:
    module = _FIRMWARE[kind](bedside)
    async with AsyncExitStack() as stack:
        if kind.endswith("-mqtt"):
            table = {
                "broker": await stack.enter_async_context(on_mqtt(module, _TOPIC, port)),
                "topic": _TOPIC,
            }
        else:
            table = {"port": await stack.enter_async_context(on_serial(module, port))}
        if isinstance(module, firmware.TiData) and not module.is_started:
            cli_port = await stack.enter_async_context(on_serial(firmware.TiCommands(module)))
            table |= {"cli_port": cli_port, "cfg": str(firmware.TI_CFG)}
        yield {"kind": kind} | table


_PLOTS: Mapping[str, Plot] = {
    "sleeper": lambda _, duration_s: [Act("rest", duration_s)],
    "ordinary": ordinary_life,
    "sleep-apnoea": apnoeas,
    "arrest": _arrest(35),
    "empty": lambda _, duration_s: [Act("absent", duration_s)],
}

DOPPLER = _WithModules(unit.SIMULATOR, _PLOTS, {".bin": _capture("ld6002"), ".log": _capture("mr60bha2")})
FMCW = _WithModules(
    device.SIMULATOR,
    {"sleeper": _PLOTS["sleeper"], "arrest": _arrest(30)},
    {".bin": _capture("ti-phase"), ".dat": recordings.write_xethru, ".npy": recordings.write_infineon},
)
PRESENCE = _Presence()
