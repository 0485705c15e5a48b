"""Which of a worker's records wait, and for what. It has Faust's app and no broker."""

from types import SimpleNamespace
from unittest.mock import Mock

import pytest

from processors.agents import app
from processors.agents.stages import CellPlan, CellStage
from schemas.records import Alarm, Command, Features, Rates, State, now_us


@pytest.fixture
async def worker(tmp_path):
    wiring = app.Wiring("127.0.0.1:1", app.Login(), tmp_path, 1, ["doppler"], Mock(), Mock(), Mock(), Mock())
    worker = app._Worker({}, wiring)

    def publish(*records):
        worker._handle("agent", lambda decoded: [(decoded[0][0], records)], [Mock()])

    return SimpleNamespace(app=worker.app, publish=publish, quick=wiring.outbox, slow=wiring.slow_outbox)


def sent(outbox):
    return [call.args[0] for call in outbox.send.call_args_list]


async def test_features_and_rates_do_not_share_a_request_with_a_state(worker):
    features, state, rates = Mock(Features), Mock(State, state="still"), Mock(Rates)

    worker.publish(features, state, rates)

    assert (sent(worker.quick), sent(worker.slow)) == ([state], [features, rates])
    worker.quick.flush.assert_not_called()


async def test_a_life_alarm_that_begins_goes_out_at_once(worker):
    alarm = Mock(Alarm, life=True, active=True, time_us=5, raised_us=5)

    worker.publish(alarm)

    assert sent(worker.quick) == [alarm]
    assert (worker.quick.flush.call_count, worker.slow.flush.call_count) == (1, 0)


async def test_all_results_are_flushed_before_a_commit(worker):
    worker.app.sensors.on_commit_initiated(worker.app.consumer)

    assert (worker.quick.flush.call_count, worker.slow.flush.call_count) == (1, 1)


async def test_a_cell_that_was_left_out_is_judged_once_staff_make_its_profile_stricter(tmp_path):
    wiring = app.Wiring("127.0.0.1:1", app.Login(), tmp_path, 1, ["doppler"], Mock(), Mock(), Mock(), Mock())
    worker = app._Worker({}, wiring)
    worker._cells = CellStage(dict.fromkeys("AB", CellPlan("standard", {})), {}, lambda _: 0)
    worker._held, worker._load.share = lambda: [0], 0.5
    worker._choose_cells()
    assert worker._sensors.left_out == {"B"}

    stricter = Command(cell="B", action="set_profile", profile="high", time_us=now_us())
    worker._judge_states([(Mock(partition=0), stricter)])

    assert worker._sensors.left_out == {"A"}
