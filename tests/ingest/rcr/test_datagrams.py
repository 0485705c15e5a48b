import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from cellwatch.simulator.doppler.firmware import datagram
from ingest.framer import Framer
from ingest.rcr.datagrams import Datagrams, parse


def listen(numbers, as_text=False):
    """One datagram every 10 ms; None is one that was lost."""
    unit, frames = Datagrams(Framer("A", "s", "doppler")), []
    for tick, number in enumerate(numbers, 1):
        if number is not None:
            unit.receive(datagram(number, 500, number % 1000, as_text), 10**9 + tick * 10_000)
        if tick % 100 == 0 and (frame := unit.flush(10**9 + tick * 10_000)):
            frames.append(frame)
    return frames


def high_gain(frames):
    return np.concatenate([frame.unpack()[1][:, 1] for frame in frames]).tolist()


@pytest.mark.parametrize("as_text", [False, True])
def test_both_formats_run_through_the_wrap(as_text):
    numbers = range(65_300, 65_800)
    frames = listen(numbers, as_text)

    assert high_gain(frames) == [number % 1000 for number in numbers]
    assert len({frame.stream for frame in frames}) == 1


def test_order_is_restored_repeats_are_dropped_and_losses_counted():
    numbers = list(range(500))
    numbers[310:314] = [311, 310, 311, None]
    frames = listen(numbers)

    assert high_gain(frames) == [number for number in range(500) if number not in (312, 313)]
    assert sum(frame.lost for frame in frames) == 2


def test_a_reboot_starts_a_new_stream():
    frames = listen([*range(9000, 9300), *range(300)])

    assert len({frame.stream for frame in frames}) == 2
    assert sum(frame.lost for frame in frames) == 0


def test_junk_alone_is_a_fault():
    unit = Datagrams(Framer("A", "s", "doppler"))
    unit.receive(b"hello", 1)

    assert unit.flush(2).health == "fault"


@given(st.binary(max_size=20) | st.from_regex(rb"\d{1,6},\t\d{1,5},\t\d{1,5}\r?\n?", fullmatch=True))
def test_whatever_is_accepted_is_in_range(data):
    fields = parse(data)

    assert fields is None or (fields[0] < 2**16 and max(fields[1:]) < 1024)
