"""Outages between the adapters and the bus, on a clock of our own."""

import numpy as np

from ingest.framer import Framer
from ingest.spool import Spool
from ingest.uplink import RECENT_S, Uplink
from schemas.topics import BACKLOG


class Link:
    """One frame a second, through an outbox that loses whatever it is given while the bus is away."""

    def __init__(self, folder, limit_bytes=10**7):
        self.now_s, self.up, self.sent = 0, True, []
        self.spool, self._framer = Spool(folder, limit_bytes), Framer("A-1", "s", "doppler")
        self.uplink = Uplink(self.spool, lambda: self.now_s)
        self.uplink.outbox = self

    def send(self, frame, partition=None, topic=None):
        if self.up:
            self.sent.append((topic, frame.sequence))

    def flush(self, _):
        return self.up

    def run(self, seconds, up):
        self.up = up
        for _ in range(seconds):
            self.now_s += 1
            self.uplink.publish(
                self._framer.frame(np.arange(40) + self.now_s * 10**6, np.zeros((40, 2)), "iq")
            )
            self.uplink.pump()
        return self

    def sequences(self, topic):
        return [sequence for sent_to, sequence in self.sent if sent_to == topic]


def test_a_short_outage_loses_nothing_and_keeps_the_order(tmp_path):
    link = Link(tmp_path).run(5, True).run(60, False).run(5, True)

    assert link.sent == [(None, sequence) for sequence in range(70)]
    assert not link.spool.files()


def test_after_a_long_outage_the_present_goes_first_and_the_whole_gap_to_the_backlog(tmp_path):
    link = Link(tmp_path).run(1000, False).run(10, True)

    assert link.sent[0] == (None, 1000 - RECENT_S)
    assert link.sequences(None) == list(range(1000 - RECENT_S, 1010))
    assert link.sequences(BACKLOG) == list(range(1001))
    assert not link.spool.files()


def test_a_spool_outlives_a_crash_that_tore_its_end(tmp_path):
    (file,) = Link(tmp_path).run(30, False).spool.files()
    file.write_bytes(file.read_bytes()[:-7])

    assert Link(tmp_path).run(3, True).sequences(BACKLOG) == list(range(29))


def test_a_full_spool_drops_the_oldest(tmp_path):
    link = Link(tmp_path, limit_bytes=200_000).run(2000, False)

    assert 150_000 < sum(file.stat().st_size for file in link.spool.files()) < 210_000
    backlog = link.run(30, True).sequences(BACKLOG)
    assert backlog == list(range(backlog[0], 2001))


def test_without_a_disk_the_present_still_gets_through(tmp_path):
    (tmp_path / "file").touch()

    assert Link(tmp_path / "file" / "spool").run(50, False).run(1, True).sequences(None) == list(range(51))
