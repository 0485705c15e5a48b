"""Whether this host may act. No I/O: what Kafka and the other hosts say goes in, with the time.

Kafka's group elects. While it cannot be heard, somebody must still tell staff, so the acting host carries on
until it learns of another, and a host begins alone if it can find none that acts or could.
"""

import math
from collections.abc import Mapping

from alerting.standby.peers import Status
from alerting.standby.replica import Term
from schemas.bus import SESSION_S, Seat

LEASE_S = SESSION_S - 2  # from a confirmation; the group elects no other until the session has run out
_UNOPPOSED_S = 3  # from asking the others and finding that none acts
_AWAKE_S = 3  # after a freeze, time enough to hear of a successor
_HAND_OVER_S = 10  # when Kafka returns, time enough for the acting host to join again and keep its place
_CLAIM_S = 4
_ALONE_S = 12  # longer than Kafka takes to replace a broker


class Succession:
    def __init__(self, host: str, now_s: float) -> None:
        self._host = host
        self.acting = False
        self._seat, self._peers = Seat(), dict[str, Status]()
        self._in_touch_since_s = self._vacant_since_s = self._awake_since_s = self._ticked_s = now_s
        self._elected_since_s = now_s
        self._asked_s = self._confirmed_s = -math.inf

    def tick(self, now_s: float) -> None:
        """Call several times a second."""
        if now_s - self._ticked_s > LEASE_S:
            self._awake_since_s = self._vacant_since_s = now_s
        if not self._in_touch(now_s):
            self._in_touch_since_s = now_s
        if self.acting or not self.should_claim(now_s):
            self._elected_since_s = now_s
        self._ticked_s = now_s

    def hear_group(self, seat: Seat) -> None:
        self._seat, self._confirmed_s = seat, max(self._confirmed_s, seat.confirmed_s)

    def hear_peers(self, peers: Mapping[str, Status], asked_s: float) -> None:
        self._peers, self._asked_s = dict(peers), asked_s
        if any(peer.acting or peer.in_touch_s for peer in peers.values()):
            self._vacant_since_s = asked_s

    def status(self, term: Term, in_step: bool, now_s: float) -> Status:
        elected = self._elected(now_s) if self.acting else self.should_claim(now_s)
        in_touch_s = now_s - self._in_touch_since_s if self._in_touch(now_s) else 0
        return Status(self.acting and self.may_act(now_s), elected, in_touch_s, in_step, term.offset)

    def is_isolated(self, now_s: float) -> bool:
        """It hears no other host, and the group has had time to elect one. It must not win that place back."""
        return not self._peers and now_s - self._confirmed_s > SESSION_S

    def should_rise(self, now_s: float) -> bool:
        """It acts, and still waits for Kafka, beside hosts that do not act. They must not be elected before it."""
        return self.acting and not (
            self._in_touch(now_s) or any(peer.acting for peer in self._peers.values())
        )

    def should_claim(self, now_s: float) -> bool:
        rival = any(peer.acting for peer in self._peers.values()) or self._asked_s < self._awake_since_s
        patient = rival and not self.acting and now_s - self._in_touch_since_s < _HAND_OVER_S
        return self._elected(now_s) and not patient

    def should_begin_alone(self, term: Term, now_s: float) -> bool:
        """Without a term of its own: the log cannot be written, or Kafka cannot be reached at all."""
        if any(peer.acting for peer in self._peers.values()):
            return False
        if self._elected(now_s):
            return now_s - self._elected_since_s > _CLAIM_S
        last_s = max(self._vacant_since_s, self._confirmed_s)
        before_us = any(self._yields_to(host, peer, term) for host, peer in self._peers.items())
        return now_s - last_s > _ALONE_S * (2 if before_us else 1)

    def should_stop(self, term: Term, now_s: float) -> bool:
        if self._in_touch(now_s):
            return not self._seat.shares
        return any(
            peer.elected or (peer.acting and self._yields_to(host, peer, term))
            for host, peer in self._peers.items()
        )

    def may_act(self, now_s: float) -> bool:
        """Asked before each deed, so that a host that wakes does nothing on what it knew before."""
        unopposed = (
            now_s - self._asked_s < _UNOPPOSED_S
            and self._asked_s - self._awake_since_s >= _AWAKE_S
            and not any(peer.elected for peer in self._peers.values())
        )
        return self.acting and (self._elected(now_s) or unopposed)

    def _in_touch(self, now_s: float) -> bool:
        return now_s - self._seat.confirmed_s < LEASE_S

    def _elected(self, now_s: float) -> bool:
        return self._in_touch(now_s) and bool(self._seat.shares)

    def _yields_to(self, host: str, peer: Status, term: Term) -> bool:
        return (-peer.term, host) < (-term.offset, self._host)
