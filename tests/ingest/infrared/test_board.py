import numpy as np
import pytest

from ingest.framer import Framer
from ingest.infrared.board import Board
from ingest.infrared.sentences import write_own
from ingest.serial_port import Lines
from schemas.records import SECOND_US


def receive(lines, rate_hz=20.0, burst=4):
    """The lines come in bursts and up to 80 ms late, as through a USB converter."""
    board, frames, rng = Board("pir", Framer("C-1", "s", "pir"), 0), [], np.random.default_rng(0)
    for first in range(0, len(lines), burst):
        time_us = round(((first + burst) / rate_hz + rng.uniform(0, 0.08)) * SECOND_US)
        frames += board.receive(Lines(time_us, [line.encode() for line in lines[first : first + burst]]))
    return frames + board.flush()


def own(numbers, sequence=0, clock_ms=0):
    return [write_own("P", sequence + n, clock_ms + 50 * n, [n % 1000]) for n in numbers]


def unpack(frames):
    times_us, samples = zip(*(frame.unpack() for frame in frames if frame.samples), strict=True)
    return np.concatenate(times_us) / SECOND_US, np.concatenate(samples)[:, 0].tolist()


def test_counters_that_wrap_losses_and_repeats_leave_one_even_stream():
    numbers = [*range(100), 99, *range(103, 200)]
    frames = receive(own(numbers, sequence=2**16 - 50, clock_ms=2**32 - 3000))
    times_s, values = unpack(frames)

    assert values == sorted(set(numbers))
    assert np.diff(times_s) == pytest.approx(0.05 * np.diff(values), rel=0.011)
    assert sum(frame.lost for frame in frames) == 3
    assert len({frame.stream for frame in frames}) == 1


def test_a_reset_starts_a_new_stream_and_loses_nothing():
    frames = receive([*own(range(50), clock_ms=90_000), "\ufffdboot", *own(range(50))])

    assert unpack(frames)[1] == [*range(50)] * 2
    assert len({frame.stream for frame in frames}) == 2


@pytest.mark.parametrize("rate_hz", [18.7, 100])
def test_bare_counts_are_timed_by_their_arrival_and_the_cut_first_line_is_dropped(rate_hz):
    times_s, values = unpack(receive(["12", *["512"] * round(60 * rate_hz)], rate_hz))

    assert set(values) == {512}
    assert np.diff(times_s)[round(15 * rate_hz) :] == pytest.approx(1 / rate_hz, rel=0.025)
    assert times_s[-1] == pytest.approx(60, abs=0.4)


@pytest.mark.parametrize(
    ("line", "cause"),
    [
        ("\ufffd~\ufffd", "check the baud rate"),
        (write_own("E", 0, 0, ["no answer on I2C"]), "the board reports: no answer on I2C"),
        (write_own("T", 0, 0, [80] * 64), "not a pir"),
        (write_own("P", 0, 0, [512]), "no readable samples"),
    ],
)
def test_lines_without_new_samples_are_a_fault_with_its_cause(line, cause):
    last = receive([line] * 120)[-1]

    assert last.health == "fault"
    assert cause in last.detail
