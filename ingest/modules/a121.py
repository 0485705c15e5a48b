"""Acconeer's A121 behind its exploration server: lines of JSON, each followed by the bytes that it announces.

Source: the client of acconeer-exptool 7.18. That library blocks, and its pinned dependencies exclude ours.
"""

import json
import math
import re
from typing import Any

import numpy as np

from ingest.fmcw import channels
from ingest.modules.decoder import Garbled, PacketDecoder, Sample, Trouble

CARRIER_HZ = 60.5e9
_POINT_M, _STEP = 0.0025, 24  # a bin every 6 cm, about half the width of profile 3's pulse
_RATE_HZ = 20.0  # with one sweep a frame, 5 m of bins still fit into 115,200 baud
_LONGEST_LINE, _LONGEST_PAYLOAD = 8192, 16_384
_PATIENCE_S = 4.0
_NEW_KEY_FROM = (1, 9, 1)  # older servers refuse iq_imbalance_compensation


class Server(PacketDecoder):
    """Asks who is there, sets it up and starts it; and again whenever no frame has come for a while."""

    start = b'{"'

    def __init__(self, span_m: tuple[float, float]) -> None:
        super().__init__()
        first, last = (round(distance_m / _POINT_M) for distance_m in span_m)
        self._points = range(first, last + 1, _STEP)
        self.attributes = {"wavelength_m": f"{channels.LIGHT_M_S / CARRIER_HZ:.6g}"}
        self._outgoing, self._due_s, self._is_set_up, self._has_frames = b"", -math.inf, False, False

    def requests(self, time_s: float) -> bytes:
        if time_s >= self._due_s and not self._has_frames:
            self._outgoing = _line({"cmd": "stop_streaming"}) + _line({"cmd": "get_system_info"})
            self._is_set_up = False
        if time_s >= self._due_s or self._has_frames:
            self._due_s, self._has_frames = time_s + _PATIENCE_S, False
        outgoing, self._outgoing = self._outgoing, b""
        return outgoing

    def _size(self, buffer: bytearray) -> int:
        if not (end := buffer.find(b"\n", 0, _LONGEST_LINE) + 1):
            if len(buffer) >= _LONGEST_LINE:
                raise Garbled("a line has no end")
            return 0
        size = _header(buffer[:end]).get("payload_size", 0)
        if type(size) is not int or not 0 <= size <= _LONGEST_PAYLOAD:
            raise Garbled(f"a frame claims {size!s:.20} bytes")
        end += size
        if size and len(buffer) <= end:  # there is no checksum: lost bytes show in what follows
            return 0
        if size and buffer[end] != self.start[0]:
            raise Garbled("a frame is cut short")
        return end

    def _samples(self, packet: bytes) -> list[Sample]:
        line, _, payload = packet.partition(b"\n")
        header = _header(line)
        try:
            if header.get("status") == "error":
                self.trouble = Trouble("fault", f"the server says: {header['message']!s:.120}")
            elif "system_info" in header:
                self._set_up(header["system_info"])
            elif "metadata" in header:
                self._begin(float(header["metadata"][0][0]["base_step_length_m"]))
            elif payload and self._is_set_up:
                return self._frame(header["result_info"][0][0], payload)
        except (KeyError, IndexError, TypeError, ValueError, ArithmeticError):
            raise Garbled("an answer lacks a field") from None
        return []

    def _set_up(self, system: dict[str, Any]) -> None:
        if system["sensor"] != "a121" or not 0 < (ticks_hz := float(system["ticks_per_second"])) < 1e10:
            self.trouble = Trouble(
                "fault", f"the server's sensor is {system['sensor']!s:.20}, not a usable a121"
            )
            return
        self.ticks_hz = ticks_hz
        version = tuple(map(int, re.findall(r"\d+", str(system["rss_version"]).rpartition("v")[2])[:3]))
        subsweep = {
            "start_point": self._points.start,
            "num_points": len(self._points),
            "step_length": _STEP,
            "profile": 3,
            "hwaas": 64,
            "receiver_gain": 16,
            "enable_tx": True,
            "enable_loopback": False,
            "phase_enhancement": False,
            "prf": "13_0_MHz",
        } | ({"iq_imbalance_compensation": False} if version >= _NEW_KEY_FROM else {})
        config = {
            "sweep_rate": 0.0,
            "frame_rate": _RATE_HZ,
            "continuous_sweep_mode": False,
            "double_buffering": False,
            "inter_frame_idle_state": "deep_sleep",
            "inter_sweep_idle_state": "ready",
            "sweeps_per_frame": 1,
            "subsweeps": [subsweep],
        }
        self._outgoing = _line({"cmd": "setup", "groups": [[{"sensor_id": 1, "config": config}]]})

    def _begin(self, point_m: float) -> None:
        if not (self.ticks_hz and math.isclose(point_m, _POINT_M, rel_tol=0.1)):
            raise ValueError
        self.channels = channels.names(point * point_m for point in self._points)
        self._outgoing, self._is_set_up = _line({"cmd": "start_streaming"}), True

    def _frame(self, info: dict[str, Any], payload: bytes) -> list[Sample]:
        if len(payload) != 4 * len(self._points):
            raise Garbled(f"a frame has {len(payload)} bytes for {len(self._points)} distances")
        if info["calibration_needed"]:  # its temperature has changed, and a new set-up calibrates
            self._due_s, self._is_set_up, self._has_frames = -math.inf, False, False
            return []
        self._has_frames = True
        if info["data_saturated"]:
            self.trouble = Trouble("blind", "an echo saturates the receiver; move it away from what is near")
            return []
        return [Sample(np.frombuffer(payload, "<i2").astype(float).tolist(), int(info["tick"]) % 2**32)]


def _header(line: bytes | bytearray) -> dict[str, Any]:
    try:
        header: dict[str, Any] = json.loads(line)
    except (ValueError, RecursionError):
        raise Garbled("a line is not JSON") from None
    if "status" not in header:
        raise Garbled("a line has no status")
    return header


def _line(message: dict[str, Any]) -> bytes:
    return json.dumps(message, separators=(",", ":")).encode() + b"\n"
