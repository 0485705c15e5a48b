"""Who may act, as timelines."""

from alerting.standby.peers import Status
from alerting.standby.replica import Term
from alerting.standby.succession import Succession
from schemas.bus import SESSION_S, Seat

TERM = Term(5, "a", "first")
STANDING_BY = Status(in_touch_s=100, in_step=True, term=5)
CUT_OFF = Status(term=5)


class Timeline:
    def __init__(self, host, acting=False):
        self.rules, self.now_s = Succession(host, 0), 0
        self.rules.acting = acting

    def run(self, seconds, elected=None, **peers):
        """`elected` is None while Kafka does not answer. Returns whether it could act, at each step."""
        could = []
        for _ in range(round(seconds * 2)):
            self.now_s += 0.5
            self.rules.tick(self.now_s)
            if elected is not None:
                self.rules.hear_group(Seat(frozenset([0] * elected), self.now_s))
            self.rules.hear_peers(peers, self.now_s)
            could.append(self.rules.may_act(self.now_s))
        return could

    def stops(self):
        return self.rules.should_stop(TERM, self.now_s)

    def begins_alone(self):
        return self.rules.should_begin_alone(TERM, self.now_s)


def test_a_host_that_wakes_does_nothing_before_it_has_heard_of_its_successor():
    a = Timeline("a", acting=True)
    assert all(a.run(20, True, b=STANDING_BY))

    a.now_s += SESSION_S
    assert not a.rules.may_act(a.now_s)
    assert not any(a.run(2.5))
    assert not any(a.run(10, b=Status(acting=True, elected=True, term=9)))
    assert a.stops()


def test_a_host_that_wakes_and_is_still_elected_carries_on():
    a = Timeline("a", acting=True)
    a.run(20, True)
    a.now_s += 5

    assert all(a.run(1, True))


def test_without_kafka_the_acting_host_never_pauses_and_the_standby_never_starts():
    a, b = Timeline("a", acting=True), Timeline("b")
    a.run(20, True, b=STANDING_BY)
    b.run(20, False, a=Status(acting=True, elected=True, term=5))

    assert all(a.run(600, b=CUT_OFF))
    b.run(600, a=Status(acting=True, term=5))

    assert not a.stops()
    assert not b.begins_alone()


def test_without_kafka_and_without_the_acting_host_the_standby_begins_alone():
    b = Timeline("b")
    b.run(60, a=Status(acting=True, term=5))

    b.run(11)
    assert not b.begins_alone()
    b.run(2)
    assert b.begins_alone()


def test_joining_the_group_again_is_no_reason_to_begin_alone():
    b = Timeline("b")
    b.run(60, False)

    b.rules.hear_group(Seat())

    assert not b.begins_alone()


def test_of_two_that_start_without_kafka_the_one_with_the_later_term_begins():
    a, b = Timeline("a"), Timeline("b")
    a.run(13, b=Status(term=9))
    b.run(13, a=Status(term=2))

    assert (a.begins_alone(), b.begins_alone()) == (False, True)


def test_of_two_that_act_without_kafka_one_stops_when_they_meet():
    a, b = Timeline("a", acting=True), Timeline("b", acting=True)
    a.run(5, b=Status(acting=True, term=5))
    b.run(5, a=Status(acting=True, term=5))

    assert (a.stops(), b.stops()) == (False, True)


def test_when_kafka_returns_the_acting_host_is_given_time_to_keep_its_place():
    b, acting = Timeline("b"), Status(acting=True, term=5)
    b.run(60, a=acting)

    b.run(8, True, a=acting)
    assert not b.rules.should_claim(b.now_s)
    b.run(3, True, a=acting)
    assert b.rules.should_claim(b.now_s)


def test_a_standby_that_has_been_in_touch_takes_over_from_a_cut_off_host_at_once():
    b, acting = Timeline("b"), Status(acting=True, term=5)
    b.run(60, False, a=acting)

    b.run(0.5, True, a=acting)

    assert b.rules.should_claim(b.now_s)
