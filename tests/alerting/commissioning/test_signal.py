import pytest

from alerting.commissioning import signal
from schemas.records import SensorStatus
from tests.alerting.rig import Rig, counter, state

SECONDS = 50
BLIND = {"sensors": [SensorStatus(id="wall", health="blind")]}
OFFLINE = {"sensors": [SensorStatus(id="wall", health="offline")]}


@pytest.fixture
def rig(tmp_path, monkeypatch):
    monkeypatch.setattr(signal, "_FEWEST_SECONDS", SECONDS)
    rig = Rig(tmp_path)
    yield rig
    rig.service.journal.close()


def live(rig, days, bad_s=0, counters=None, states=None):
    """Gives the list after these days, in each of which `bad_s` seconds have the changes."""
    for _ in range(days):
        rig.clock.seconds += 86400
        for second in range(SECONDS):
            bad, now_us = second < bad_s, rig.clock.now_us()
            rig.service.on_record(counter("A-1", now_us, **(bad and counters) or {}))
            rig.service.on_record(state("A-1", now_us, **(bad and states) or {}))
    declines = rig.service.commissioning.signal.declines("A-1")
    return [(found.measure, found.usual_percent, found.recent_percent) for found in declines]


@pytest.mark.parametrize(
    ("measure", "changes"),
    [
        ("down", {"counters": OFFLINE}),
        ("blind", {"counters": BLIND}),
        ("lossy", {"states": {"lost": 1}}),
        ("weak", {"states": {"quality": 0.3}}),
    ],
)
def test_two_worse_days_list_a_sensor_across_a_restart_and_one_good_day_clears_it(rig, measure, changes):
    assert live(rig, 5, 1, **changes) == []
    assert live(rig, 1, 15, **changes) == []
    rig.service.commissioning.tick()
    rig.restart()
    assert live(rig, 1, 15, **changes) == [(measure, 2, 30)]
    assert live(rig, 1) == []


def test_a_slow_decline_never_becomes_the_usual_until_the_cell_passes_again(rig):
    live(rig, 7)
    for bad_s in range(20):
        listed = live(rig, 2, bad_s, states={"quality": 0.3})
    assert listed == [("weak", 0, 38)]
    rig.service.commissioning.signal.start_again("A-1")
    assert live(rig, 5, 19, states={"quality": 0.3}) == []


def test_vacant_time_and_repairs_count_against_no_sensor(rig):
    live(rig, 4)
    assert live(rig, 2, SECONDS, BLIND | {"vacant_until_us": 10**17}) == []
    rig.lifecycle.shelves.take_out_of_service("A-1", 7 * 86400, "ann", "rewiring")
    assert live(rig, 2, SECONDS, OFFLINE) == []
