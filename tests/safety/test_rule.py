"""No cell is quiet while nobody can see its occupant breathe, whatever befalls it and in any order.

`RULE_STEPS=1000000 pytest tests/safety -s --timeout 0` is the long run.
"""

import os
import tempfile
from pathlib import Path

from hypothesis import Phase, seed, settings
from hypothesis import strategies as st
from hypothesis.stateful import RuleBasedStateMachine, initialize, rule, run_state_machine_as_test

from schemas.profiles import PROFILES
from tests.safety.world import World

STEPS, STEPS_A_RUN = int(os.environ.get("RULE_STEPS", 3000)), 30
sensors = st.integers(0, 3)
pauses = st.sampled_from([0, 0, 0, 1, 5, 12])


class Cell(RuleBasedStateMachine):
    steps = seconds = 0
    world = None

    @initialize(
        names=st.lists(st.sampled_from(["wall", "ceiling", "thermopile", "camera"]), min_size=1, unique=True),
        profile=st.sampled_from(list(PROFILES)),
    )
    def start(self, names, profile):
        self.folder = tempfile.TemporaryDirectory()
        self.world = World(Path(self.folder.name), names, profile)
        self.world.wait(3)

    def check_invariants(self, *arguments):
        Cell.steps += 1
        super().check_invariants(*arguments)

    @rule(
        doing=st.sampled_from(["breathes", "moves", "convulses", "absent"]),
        seconds=st.sampled_from([1, 8, 20]),
    )
    def live(self, doing, seconds):
        if doing == "absent" != self.world.doing:
            self.live("moves", 8)
        self.world.doing = doing
        self.world.wait(seconds)

    @rule(twitchy=st.booleans(), seconds=st.sampled_from([0, 10, 30, 65]))
    def stop_breathing(self, twitchy, seconds):
        if self.world.doing != "absent":
            self.world.doing, self.world.twitchy = "stopped", twitchy
            self.world.wait(seconds)

    @rule(in_bed=st.booleans())
    def get_up_or_fall(self, in_bed):
        self.world.in_bed = in_bed

    @rule(
        number=sensors,
        pattern=st.sampled_from([(1, 0), (0, 1), (39, 1), (4, 4), (3, 6), (1, 25), (1, 1)]),
        failure=st.sampled_from(["silent", "blind", "fault", "starting"]),
        then_s=pauses,
    )
    def lose_data(self, number, pattern, failure, then_s):
        sensor = self.world.sensors[number % len(self.world.sensors)]
        (sensor.works_s, sensor.fails_s), sensor.failure = pattern, failure
        self.world.wait(then_s)

    @rule(number=sensors, ahead_s=st.sampled_from([0, -3, -8, -12, -20, 4, 9, 30]))
    def lag_or_lead(self, number, ahead_s):
        sensor = self.world.sensors[number % len(self.world.sensors)]
        sensor.ahead_s, sensor.last_breath_us = ahead_s, None
        sensor.on_the_way.clear()

    @rule(seconds=st.sampled_from([-3600, -40, -5, 5, 3600]), then_s=pauses)
    def set_the_clock(self, seconds, then_s):
        self.world.step_clock(seconds)
        self.world.wait(then_s + 1)

    @rule(role=st.sampled_from(["worker", "worker", "alerting"]))
    def restart(self, role):
        (self.world.restart_worker if role == "worker" else self.world.rig.restart)()

    @rule(action=st.sampled_from(["set_vacant", "set_occupied", *PROFILES]), then_s=pauses)
    def give_an_order(self, action, then_s):
        if action in PROFILES:
            self.world.order("set_profile", profile=action)
        else:
            self.world.order(action, lasts_s=3600 * (action == "set_vacant"))
        self.world.wait(then_s)

    @rule(answer=st.sampled_from(["acknowledge", "look", "look carelessly"]))
    def answer(self, answer):
        if answer != "acknowledge":
            self.world.visit(answer == "look carelessly")
        for case in self.world.rig.lifecycle.cases() if answer == "acknowledge" else ():
            self.world.rig.lifecycle.acknowledge(case, "officer")

    def teardown(self):
        if self.world:
            try:
                self.stop_breathing(False, 95)  # whatever came before, an arrest now must be told
            finally:
                Cell.seconds += self.world.t
                self.world.rig.service.journal.close()
                self.folder.cleanup()


def test_staff_are_told_whenever_an_occupied_cell_has_shown_no_life_for_too_long():
    # Shrinking a failure takes many minutes, and thirty steps can be read as they are.
    runs = settings(
        max_examples=STEPS // STEPS_A_RUN, stateful_step_count=STEPS_A_RUN, phases=[Phase.generate]
    )
    run_state_machine_as_test(seed(int(os.environ.get("RULE_SEED", 1)))(Cell), settings=runs)

    print(f"{Cell.steps} steps, {Cell.seconds} simulated seconds")
