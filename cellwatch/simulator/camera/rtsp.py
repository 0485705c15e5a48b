"""A network camera: RTSP (RFC 2326) with JPEG pictures in RTP (RFC 2435), interleaved on one connection."""

import asyncio
import re
import struct
import time
from collections.abc import Iterator
from contextlib import AsyncExitStack

import cv2
from cv2.typing import MatLike

from cellwatch.simulator.camera.film import Film
from cellwatch.simulator.server import in_background

_DESCRIPTION = (
    "v=0\r\no=- 0 0 IN IP4 127.0.0.1\r\ns=cellwatch\r\nc=IN IP4 0.0.0.0\r\nt=0 0\r\n"
    "m=video 0 RTP/AVP 26\r\na=control:video\r\n"
)
_JPEG, _CLOCK_HZ, _PIECE = 26, 90_000, 1400


class RtspCamera:
    """The film runs from when the camera is made, whoever is watching."""

    def __init__(self, film: Film) -> None:
        self._film, self._start_s = film, time.monotonic()

    async def answer(self, reader: asyncio.StreamReader, writer: asyncio.StreamWriter) -> None:
        async with AsyncExitStack() as stack:
            while True:
                first = await reader.readexactly(1)
                if first == b"$":  # the client's report on what it has received
                    await reader.readexactly(int.from_bytes((await reader.readexactly(3))[1:]))
                    continue
                request = (first + await reader.readuntil(b"\r\n\r\n")).decode(errors="replace")
                writer.write(_reply(request).encode())
                if request.startswith("PLAY"):
                    await stack.enter_async_context(in_background(self._play(writer)))

    async def _play(self, writer: asyncio.StreamWriter) -> None:
        sequence, times_s = 0, self._film.times_s
        for number in range(times_s.searchsorted(time.monotonic() - self._start_s), len(times_s)):
            await asyncio.sleep(self._start_s + times_s[number] - time.monotonic())
            for payload, is_last in _payloads(self._film.picture(number)):
                sequence = (sequence + 1) % 2**16
                stamp = round(times_s[number] * _CLOCK_HZ)
                header = struct.pack(">BBHII", 0x80, is_last << 7 | _JPEG, sequence, stamp, 1)
                writer.write(struct.pack(">cBH", b"$", 0, len(header) + len(payload)) + header + payload)
            await writer.drain()


def _reply(request: str) -> str:
    sequence = re.search(r"(?im)^CSeq: *(\d+)", request)
    status, extra, body = "200 OK", "Session: 1\r\n", ""
    if request.startswith("OPTIONS"):
        extra = "Public: OPTIONS, DESCRIBE, SETUP, PLAY, TEARDOWN\r\n"
    elif request.startswith("DESCRIBE"):
        extra, body = (
            f"Content-Type: application/sdp\r\nContent-Length: {len(_DESCRIPTION)}\r\n",
            _DESCRIPTION,
        )
    elif request.startswith("SETUP") and "RTP/AVP/TCP" in request:
        extra += "Transport: RTP/AVP/TCP;unicast;interleaved=0-1\r\n"
    elif request.startswith("SETUP"):
        status = "461 Unsupported Transport"
    return f"RTSP/1.0 {status}\r\nCSeq: {sequence[1] if sequence else 0}\r\n{extra}\r\n{body}"


def _payloads(picture: MatLike) -> Iterator[tuple[bytes, bool]]:
    """The scan in pieces. The first carries the quantisation tables; the receiver knows the rest of the header."""
    data = cv2.imencode(".jpg", picture, [cv2.IMWRITE_JPEG_QUALITY, 98])[1].tobytes()
    place, tables, marker = 2, b"", 0
    while marker != 0xDA:  # start of scan
        marker, length = struct.unpack_from(">xBH", data, place)
        tables += data[place + 5 : place + 2 + length] if marker == 0xDB else b""
        place += 2 + length
    scan = data[place:-2]
    for offset in range(0, len(scan), _PIECE):
        header = struct.pack(">IBBBB", offset, 1, 255, picture.shape[1] // 8, picture.shape[0] // 8)
        header += b"" if offset else struct.pack(">xxH", len(tables)) + tables
        yield header + scan[offset : offset + _PIECE], offset + _PIECE >= len(scan)
