"""The RCR's two firmwares, playing simulated samples in real time."""

import asyncio
import socket
import struct
import time
from collections.abc import Callable

import numpy as np
from numpy.typing import NDArray

PACKET_SAMPLES = 120

Samples = Callable[[int, int], NDArray[np.int64] | None]
"""Rows from one sample number up to another, or None once the unit is unplugged."""


def packet_body(samples: NDArray[np.int64], number: int, working_sample: int, clock_ms: int) -> bytes:
    lines = [
        "<!DOCTYPE HTML>",
        "<html>",
        '<?xml version="1.0" encoding="utf-8" ?>',
        f'<RCR_Data URL="127.0.0.1" Packet="{number}" Buffer="{number % 2}" WorkingBuffer="{1 - number % 2}"'
        f' WorkingSample="{working_sample}" Time="{clock_ms % 2**32}">',
        *(f'<data ch0="{low}" ch1="{high}"/>' for low, high in samples.tolist()),
        "</RCR_Data>",
        "</html>",
    ]
    return "\r\n".join(lines).encode() + b"\r\n"


class HttpFirmware:
    """Like the real one it sends no length, and closes the connection to end the body."""

    def __init__(self, samples: Samples, rate_hz: float, packets_before: int = 1200) -> None:
        self._samples, self._rate_hz, self._packets_before = samples, rate_hz, packets_before
        self._start_s = time.monotonic() - PACKET_SAMPLES / rate_hz  # one buffer is full already

    async def answer(self, reader: asyncio.StreamReader, writer: asyncio.StreamWriter) -> None:
        await reader.readuntil(b"\r\n\r\n")
        elapsed_s = time.monotonic() - self._start_s
        full, working_sample = divmod(int(elapsed_s * self._rate_hz), PACKET_SAMPLES)
        samples = self._samples((full - 1) * PACKET_SAMPLES, full * PACKET_SAMPLES)
        if samples is None:
            await reader.read()  # an unplugged unit says nothing at all
            return
        clock_ms = round(1000 * (elapsed_s + self._packets_before * PACKET_SAMPLES / self._rate_hz))
        writer.write(b"HTTP/1.1 200 OK\r\nContent-Type: text/html\r\nConnection: close\r\n\r\n")
        writer.write(packet_body(samples, self._packets_before + full, working_sample, clock_ms))
        await writer.drain()


def datagram(number: int, low: int, high: int, as_text: bool) -> bytes:
    number %= 2**16
    return f"{number},\t{low},\t{high}\r\n".encode() if as_text else struct.pack("<3H", number, low, high)


async def send_datagrams(samples: Samples, rate_hz: float, port: int, as_text: bool) -> None:
    start_s, sent = time.monotonic(), 0
    with socket.socket(socket.AF_INET, socket.SOCK_DGRAM) as sender:
        while True:
            await asyncio.sleep(0.02)
            due = int((time.monotonic() - start_s) * rate_hz)
            rows = samples(sent, due)
            for number, (low, high) in enumerate([] if rows is None else rows.tolist(), sent):
                sender.sendto(datagram(number, low, high, as_text), ("127.0.0.1", port))
            sent = due
