from cellwatch.archive.rest import Rest
from schemas.records import OVERLOADED
from tests.alerting.rig import Rig, state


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
