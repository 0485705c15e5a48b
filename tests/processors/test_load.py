"""What a worker leaves undone under overload, against a queue whose costs are made up."""

from dataclasses import replace

from cellwatch.simulator.body import Person
from cellwatch.simulator.doppler.radar import Radar
from cellwatch.simulator.doppler.scenes import stage
from cellwatch.simulator.script import Act
from cellwatch.simulator.seeds import generator
from ingest.files.recording import to_frames
from ingest.framer import Framer
from processors.agents.load import Load
from processors.agents.stages import CellPlan, CellStage, SensorPlan, SensorStage
from processors.doppler.methods import METHODS
from schemas.records import OVERLOADED, SECOND_US, Command, Features, Rates, State

STEP_S, FRAMES_A_SECOND = 0.1, 1000


class Queue:
    def __init__(self, waiting=0):
        self.load, self.now_s, self.done, self.end = Load(0), 0, 0, waiting
        self.longest_wait_s, self.least_share = 0, 1

    def run(self, seconds, times_capacity, most_a_second=None):
        """Without its extras a frame costs 80 %, and one that is not judged 15 %."""
        for _ in range(round(seconds / STEP_S)):
            load = self.load
            cost = load.share * (0.8 if load.is_over else 1) + (1 - load.share) * 0.15
            frame_s = cost * times_capacity / FRAMES_A_SECOND
            self.end += round(FRAMES_A_SECOND * STEP_S)
            count = min(self.end - self.done, int(STEP_S / frame_s), round((most_a_second or 1e9) * STEP_S))
            self.done, self.now_s = self.done + count, self.now_s + STEP_S
            load.worked(count * frame_s)
            load.reached("frames", self.done, self.end)
            load.review(self.now_s)
            self.longest_wait_s = max(self.longest_wait_s, (self.end - self.done) / FRAMES_A_SECOND)
            self.least_share = min(self.least_share, load.share)
        return self


def test_a_small_overload_costs_only_the_extras_and_they_come_back():
    queue = Queue().run(300, 1.05)

    assert (queue.least_share, queue.longest_wait_s < 2) == (1, True)
    assert not queue.run(20, 0.2).load.is_over


def test_a_few_slow_seconds_cost_no_cell():
    queue = Queue().run(10, 0.5).run(2, 2).run(20, 1.25)

    assert 1 < queue.longest_wait_s < 2.5
    assert queue.run(30, 0.5).least_share == 1


def test_at_twice_the_load_some_cells_stay_in_time_and_all_come_back():
    queue = Queue().run(10, 0.4).run(600, 2)

    assert queue.longest_wait_s < 5
    assert 0.25 < queue.load.share < 0.6
    assert (queue.run(400, 0.4).load.share, queue.load.is_over) == (1, False)


def test_neither_a_backlog_that_shrinks_nor_a_slow_broker_is_an_overload():
    assert not Queue(100 * FRAMES_A_SECOND).run(30, 0.7).load.is_over
    assert not Queue().run(30, 0.3, most_a_second=500).load.is_over


def test_a_spool_that_is_emptied_after_an_outage_costs_no_cell():
    queue = Queue().run(10, 0.5)
    for _ in range(3):
        queue.end += 20 * FRAMES_A_SECOND
        queue.run(1, 0.5)

    assert queue.run(100, 0.5).least_share == 1


def plans(**profiles):
    wall = SensorPlan("doppler", "default", METHODS["default"], {})
    return {cell: CellPlan(profile, {"wall": wall}) for cell, profile in profiles.items()}


def watch(is_overloaded, left_out=()):
    cells = plans(A="standard")
    sensors, monitors, records = SensorStage(cells, {}), CellStage(cells, {}, lambda _: 0), []
    sensors.is_overloaded, sensors.left_out = is_overloaded, left_out
    rng = generator("showing", 3)
    person = replace(Person.random(rng), chest_mm=4, heart_mm=0.4)
    scene = stage(rng, [Act("rest", 70), Act("hold", 60)], person, Radar.random(rng, "iq"))
    for frame in to_frames([scene.block], Framer("A", "wall", "doppler"), 0, 3):
        (found,) = sensors.handle_all([frame], frame.time_us, lambda _: None)
        states = [record for record in found if isinstance(record, State)]
        records += [*found, *(out for state in states for out in monitors.handle(state, 0, state.time_us))]
    return records


def raised(records):
    return {(r.kind, r.raised_us // SECOND_US) for r in records if hasattr(r, "raised_us")}


def test_without_heart_rates_and_features_the_alarm_comes_in_the_same_second():
    usual, lean = watch(False), watch(True)

    assert any(isinstance(record, Rates) and record.heart_bpm for record in usual)
    assert {(r.heart_bpm, r.heart_reason) for r in lean if isinstance(r, Rates)} == {(None, OVERLOADED)}
    assert not any(isinstance(record, Features) for record in lean)
    assert raised(lean) == raised(usual)
    assert [kind for kind, _ in raised(lean)] == ["no_breathing"]


def test_a_cell_that_is_left_out_is_not_monitored_at_once_and_staff_are_called():
    records = watch(True, {"A"})

    assert {record.level for record in records if hasattr(record, "level")} == {"not_monitored"}
    assert raised(records) == {("not_monitored", 12)}


def test_cells_in_a_pause_and_under_strict_profiles_are_kept_longest():
    monitors = CellStage(plans(A="standard", B="standard", C="high", D="sleep-apnoea"), {}, lambda _: 0)
    monitors.handle(Command(cell="B", action="set_profile", profile="infant", time_us=0), 0, 0)
    for second in range(1, 30):
        silent = {"state": "concern", "health": "ok", "quality": 1, "sees_breathing": True}
        state = State(cell="D", sensor="wall", kind="doppler", time_us=second * SECOND_US, **silent)
        monitors.handle(state, 0, state.time_us)
    monitors.handle(Command(cell="", action="tick", time_us=0), 0, 30 * SECOND_US)

    assert monitors.by_need([0]) == ["D", "B", "C", "A"]


def test_cells_that_start_together_are_not_all_saved_in_the_same_second():
    table, names = {}, [f"C-{number}" for number in range(200)]
    monitors = CellStage(plans(**dict.fromkeys(names, "standard")), table, lambda _: 0)
    breathing = {"state": "still", "health": "ok", "quality": 1, "sees_breathing": True}
    writes = []
    for time_us in range(1000 * SECOND_US, 1061 * SECOND_US, SECOND_US):
        before = dict(table)
        for cell in names:
            state = State(
                cell=cell, sensor="wall", kind="doppler", time_us=time_us, last_breath_us=time_us, **breathing
            )
            monitors.handle(state, 0, time_us)
        writes.append(sum(table[cell] != before.get(cell) for cell in names))

    assert writes[0] == 200
    assert max(writes[1:]) < 30
    assert sum(writes[1:31]) >= 200
