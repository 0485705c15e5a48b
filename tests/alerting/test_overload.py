from alerting.bus import feed
from cellwatch.archive.rest import Rest
from cellwatch.simulator.server import in_background
from schemas.records import OVERLOADED
from schemas.topics import FEATURES, STATES
from tests.alerting.rig import Rig, state
from tests.alerting.served import MemoryBus, eventually


def overload(rig, seconds):
    for _ in range(seconds):
        rig.service.on_record(state("A-1", rig.clock.now_us(), detail=OVERLOADED))
        rig.until(rig.clock.seconds + 1)


def test_an_overload_is_told_once_and_the_archive_rests_until_it_ends(tmp_path):
    rig, rest = Rig(tmp_path), Rest()
    assert not rest.is_due([], 0)

    overload(rig, 20)
    rig.restart()
    rig.until(40)
    overload(rig, 5)
    (raised,) = rig.alerts()
    assert (raised.type, raised.kind, raised.priority) == ("alarm.raised", "overloaded", "medium")
    assert rest.is_due([raised], 45)

    rig.until(80)
    assert rig.alerts()[-1].type == "alarm.cleared"
    assert not rest.is_due(rig.alerts()[1:], 80)


def test_the_archive_rests_for_an_hour_at_most(tmp_path):
    rig, rest = Rig(tmp_path), Rest()
    overload(rig, 2)

    assert [rest.is_due(rig.alerts(), now_s) for now_s in (0, 3599, 3601)] == [True, True, False]


async def test_waveforms_are_left_out_while_the_readings_are_behind(tmp_path, monkeypatch):
    monkeypatch.setattr(feed, "_BEHIND_S", 0.1)
    rig, bus = Rig(tmp_path), MemoryBus()
    async with in_background(feed.feed(rig.service, bus.connect)):
        await eventually(lambda: len(bus.inboxes) == 4)
        readings, features = (
            next(inbox for inbox in bus.inboxes if topic.name in inbox.topics) for topic in (STATES, FEATURES)
        )
        assert features.keep(b"A-1")

        readings.poll = lambda _: [state("A-1", rig.clock.now_us())] * 1000
        await eventually(lambda: not features.keep(b"A-1"))

        del readings.poll
        await eventually(lambda: features.keep(b"A-1"))
