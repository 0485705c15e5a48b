import asyncio
import os
import tty
from contextlib import aclosing, suppress

import pytest
from hypothesis import given
from hypothesis import strategies as st
from pydantic import TypeAdapter, ValidationError

from cellwatch.simulator.server import serve_tcp
from ingest.serial_port import Down, Lines, LineSplitter, Opened, Port, port_claim, watch_port


def plug(link):
    board, port = os.openpty()
    tty.setraw(port)
    link.unlink(missing_ok=True)
    link.symlink_to(os.ttyname(port))
    os.close(port)
    return board


async def next_of(events, kind):
    async with asyncio.timeout(60):
        while not isinstance(event := await anext(events), kind) or getattr(event, "lines", 1) == []:
            pass
    return event


@given(st.lists(st.lists(st.sampled_from([b"a", b"\xff\0", b"12345", b"\r", b"\n"])).map(b"".join)))
def test_lines_do_not_depend_on_how_the_bytes_arrive(chunks):
    splitter, whole = LineSplitter(8), b"".join(chunks).splitlines()
    results = [splitter.push(chunk) for chunk in [*chunks, b"\n"]]

    assert [line for lines, _ in results for line in lines] == [line for line in whole if 0 < len(line) <= 8]
    assert sum(overlong for _, overlong in results) == sum(len(line) > 8 for line in whole)


async def test_a_device_is_read_again_after_being_unplugged(tmp_path):
    link = tmp_path / "ttyUSB0"
    async with aclosing(watch_port(str(link), 115200, silence_s=None)) as events:
        assert "no such device" in (await next_of(events, Down)).cause
        for word in (b"first", b"second"):
            board = plug(link)
            await next_of(events, Opened)
            os.write(board, word + b"\r\nhalf a li")
            assert (await next_of(events, Lines)).lines == [word]
            os.close(board)
            assert str(link) in (await next_of(events, Down)).cause


async def test_a_port_in_use_a_silent_one_and_a_plain_file_each_say_so(tmp_path):
    board = plug(tmp_path / "tty")
    (tmp_path / "file").touch()
    async with (
        aclosing(watch_port(str(tmp_path / "tty"), 9600, silence_s=0.1)) as first,
        aclosing(watch_port(str(tmp_path / "tty"), 9600)) as second,
        aclosing(watch_port(str(tmp_path / "file"), 9600)) as third,
    ):
        await next_of(first, Opened)
        assert "in use by another program" in (await next_of(second, Down)).cause
        assert "nothing received for 0.1 s" in (await next_of(first, Down)).cause
        assert "not a serial device" in (await next_of(third, Down)).cause
        await next_of(first, Opened)
    os.close(board)


async def test_a_port_is_written_to_and_bids_farewell_and_then_takes_nothing(tmp_path):
    board = plug(tmp_path / "tty")
    async with aclosing(watch_port(str(tmp_path / "tty"), 9600, farewell=b"bye")) as events:
        opened = await next_of(events, Opened)
        opened.send(b"hello ")
    opened.send(b"too late")
    heard = b""
    with suppress(OSError):  # how a terminal ends
        while data := await asyncio.to_thread(os.read, board, 100):
            heard += data
    os.close(board)

    assert heard == b"hello bye"


async def test_a_converter_that_hangs_up_is_called_again():
    async def greet(_, writer):
        writer.write(b"hello\n")

    async with serve_tcp(greet) as port:
        events = watch_port(f"socket://127.0.0.1:{port}", 115200)
        for _ in range(2):
            assert (await next_of(events, Lines)).lines == [b"hello"]
            assert "closed" in (await next_of(events, Down)).cause
    assert "refused" in (await next_of(events, Down)).cause
    await events.aclose()


@pytest.mark.parametrize("text", ["ttyUSB0", "socket://host", "socket://host:99999", "rfc2217://host:1", ""])
def test_a_port_that_cannot_work_is_refused(text):
    with pytest.raises(ValidationError):
        TypeAdapter(Port).validate_python(text)


def test_two_names_of_one_device_are_one_claim(tmp_path):
    (tmp_path / "by-id").symlink_to(tmp_path / "tty")

    assert port_claim(str(tmp_path / "by-id")) == port_claim(str(tmp_path / "tty"))
