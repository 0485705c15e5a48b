"""How each module behaves on its line. A scene starts again when it has run out."""

import json
import time
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np

from cellwatch.simulator.modules import packets
from cellwatch.simulator.modules.echo import BODY_HZ, Bedside
from cellwatch.simulator.modules.wires import Firmware
from ingest.fmcw.channels import Complexes

WAVELENGTH_M = 0.00496
TI_CFG = Path(__file__).with_name("chirp.cfg")
_TI_BINS, _TI_BIN_M = np.arange(8, 34), 0.03603


class Seeed(Firmware):
    rate_hz = 8

    def __init__(self, bedside: Bedside, encode: Callable[[int, float, float], bytes]) -> None:
        self._phases, self._encode = bedside.phase(WAVELENGTH_M, self.rate_hz), encode
        self._bpm = bedside.person.breathing_bpm

    def tick(self, number: int) -> bytes:
        return self._encode(number, float(self._phases[number % len(self._phases)]), self._bpm)


class PhasePublisher(Firmware):
    """An ESP32 that sends an MR60BHA2's phases four at a time."""

    rate_hz = 2

    def __init__(self, bedside: Bedside) -> None:
        self._phases = bedside.phase(WAVELENGTH_M, 8).round(3)
        self._started_ms = time.time() * 1000

    def tick(self, number: int) -> bytes:
        phases = self._phases.take(range(4 * number, 4 * number + 4), mode="wrap").tolist()
        time_ms = round(self._started_ms + 500 * number)
        return json.dumps({"time_ms": time_ms, "rate_hz": 8, "total_phase": phases}).encode()


class _Commanded(Firmware):
    _line = b""

    def answer(self, data: bytes) -> bytes:
        *lines, self._line = (self._line + data).split(b"\n")
        return b"".join(self._obey(line.decode("ascii", "replace")) for line in lines)

    def _obey(self, line: str) -> bytes:
        return b""


class TiData(Firmware):
    rate_hz = 20

    def __init__(self, bedside: Bedside, is_started: bool) -> None:
        self.is_started = is_started
        self._cells = bedside.bins(_TI_BINS * _TI_BIN_M, WAVELENGTH_M, self.rate_hz)
        chest = self._cells[:, np.abs(_TI_BINS * _TI_BIN_M - bedside.distance_m).argmin()]
        self._phases = np.unwrap(np.angle(chest))

    def tick(self, number: int) -> bytes:
        row = number % len(self._cells)
        return packets.ti_packet(number, _TI_BINS[0], self._cells[row], self._phases[row]) * self.is_started


class TiCommands(_Commanded):
    def __init__(self, data: TiData) -> None:
        self._data, self._has_chirp = data, False

    def _obey(self, line: str) -> bytes:
        name, answer = line.partition(" ")[0], "Done"
        if name == "sensorStart" and not self._has_chirp:
            answer = "Error -1"
        elif name in ("sensorStart", "sensorStop"):
            self._data.is_started = name == "sensorStart"
        elif name.endswith(("Cfg", "Mode", "Power", "Monitor", "RangeSig", "Detection")):
            self._has_chirp = name == "profileCfg" or (self._has_chirp and name != "flushCfg")
        else:
            answer = f"'{name}' is not recognized as a CLI command"
        return f"{line}\n\r{answer}\n\rmmwDemo:/>".encode()


class A121(_Commanded):
    rate_hz = 20
    _POINT_M = 0.0025023

    def __init__(self, bedside: Bedside) -> None:
        self._bedside, self._is_streaming = bedside, False
        self._cells: Complexes | None = None

    def tick(self, number: int) -> bytes:
        if self._cells is None or not self._is_streaming:
            return b""
        return packets.a121_frame(50 * number, self._cells[number % len(self._cells)])

    def _obey(self, line: str) -> bytes:
        try:
            return self._command(json.loads(line))
        except (ValueError, KeyError, TypeError):
            return packets.a121_message("error", message="Invalid command")

    def _command(self, command: dict[str, Any]) -> bytes:
        match command["cmd"]:
            case "get_system_info":
                system = {
                    "rss_version": "a121-v1.12.0",
                    "sensor": "a121",
                    "sensor_count": 1,
                    "ticks_per_second": 1000,
                }
                return packets.a121_message("ok", system_info=system)
            case "get_sensor_info":
                return packets.a121_message("ok", sensor_info=[{"connected": True}])
            case "setup" if not self._is_streaming:
                return self._set_up(command["groups"][0][0]["config"]["subsweeps"][0])
            case "start_streaming" if self._cells is not None:
                self._is_streaming = True
                return packets.a121_message("start")
            case "stop_streaming":
                self._is_streaming = False
                return packets.a121_message("stop")
        raise ValueError

    def _set_up(self, subsweep: dict[str, int]) -> bytes:
        count = subsweep["num_points"]
        points = subsweep["start_point"] + subsweep["step_length"] * np.arange(count)
        self._cells = self._bedside.bins(self._POINT_M * points, WAVELENGTH_M, self.rate_hz)
        metadata = {
            "frame_data_length": count,
            "sweep_data_length": count,
            "subsweep_data_offset": [0],
            "subsweep_data_length": [count],
            "calibration_temperature": 24,
            "base_step_length_m": self._POINT_M,
            "max_sweep_rate": 200.0,
        }
        return packets.a121_message("ok", tick_period=0, metadata=[[metadata]])


class _Verdicts(Firmware):
    """As owners of such modules report, it goes on giving rates whether anyone breathes or not."""

    def __init__(self, bedside: Bedside) -> None:
        self._bedside = bedside

    def verdicts(self, number: int) -> tuple[int, int, int]:
        present, person = self._bedside.body.present, self._bedside.person
        row = round(number / self.rate_hz * BODY_HZ) % len(present)
        return int(present[row]), round(person.breathing_bpm), round(person.heart_bpm)


class Ld2410(_Verdicts):
    rate_hz = 10

    def tick(self, number: int) -> bytes:
        return packets.ld2410_report(bool(self.verdicts(number)[0]))


class C1001(_Verdicts):
    _number = 0

    def tick(self, number: int) -> bytes:
        self._number = number
        return b""

    def answer(self, data: bytes) -> bytes:
        values = zip((b"\x80\x81", b"\x81\x82", b"\x85\x82"), self.verdicts(self._number), strict=True)
        return b"".join(
            packets.c1001_answer(asked, value) for asked, value in values if b"SY" + asked in data
        )


class VerdictPublisher(_Verdicts):
    rate_hz = 2

    def tick(self, number: int) -> bytes:
        values = dict(zip(("presence", "breathing_bpm", "heart_bpm"), self.verdicts(number), strict=True))
        return json.dumps({"time_ms": round(time.time() * 1000)} | values).encode()
