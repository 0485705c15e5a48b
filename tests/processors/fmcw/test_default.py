"""Timelines on simulated beds, and the real recording."""

from dataclasses import replace

import numpy as np
import pytest

from cellwatch.analysis import offline
from cellwatch.evaluation.measures import alarm_starts
from cellwatch.simulator.body import Person, act_out
from cellwatch.simulator.fmcw.actors import POSTURES
from cellwatch.simulator.fmcw.scenes import HAZARDS, Plot, arrest_scene
from cellwatch.simulator.script import Act
from cellwatch.simulator.seeds import generator
from ingest.files import fmcw
from ingest.files.recording import Block, ReadOptions, to_frames
from ingest.fmcw import channels
from ingest.framer import Framer
from processors.fmcw.default import DefaultFmcw
from processors.track import Track
from tests import needs


def watch(blocks, profile="standard", **options):
    return list(offline.analyze(blocks, DefaultFmcw, profile, options))


def plot(seed, posture=None):
    return Plot(generator("showing", seed), posture)


@pytest.mark.parametrize("posture", POSTURES)
def test_the_rate_is_right_in_every_posture(posture):
    scene = plot(POSTURES.index(posture), posture).rest(61).stage()
    rows = watch(scene.ward.blocks())[35:]

    assert {row.state for row in rows} == {"still"}
    assert np.mean([row.breathing_bpm for row in rows]) == pytest.approx(
        np.mean([scene.patient.body.breathing_bpm(row.t - 30, row.t) for row in rows]), rel=0.08
    )


# After one of each kind: a nurse who came during the turn, and a wandering echo that is no breath.
@pytest.mark.parametrize(
    ("seed", "hazard"),
    [*enumerate(HAZARDS), (57, "visit"), (345, "visit"), (28, "after return"), (83, "after a turn")],
)
def test_an_arrest_in_bed_alarms_for_good_and_is_no_exit(seed, hazard):
    scene = arrest_scene(generator("training", 7, seed), hazard)
    rows = watch(scene.ward.blocks())[int(scene.patient.body.last_breath_s()) :]

    assert all(row.alarms == ["no_breathing"] and row.breathing_bpm is None for row in rows[60:])
    assert "empty" not in {row.state for row in rows[10:]}


@pytest.mark.parametrize(
    ("seed", "number", "hazard"),
    [
        (41, 6, "late visit"),
        (55, 6, "late visit"),
        (55, 58, "late visit"),
        (41, 12, "neighbour"),
        (43, 26, "neighbour"),
    ],
)
def test_a_visitor_or_the_next_sleeper_does_not_breathe_for_the_patient(seed, number, hazard):
    scene = arrest_scene(generator("scoring", seed, 3, number), hazard)
    rows = watch(scene.ward.blocks())[int(scene.patient.body.last_breath_s()) :]

    assert {tuple(row.alarms) for row in rows[60:]} == {("no_breathing",)}


def test_the_profile_sets_the_time():
    scene = plot(1).rest(30).stop_breathing(40).stage()
    (raised_s,) = alarm_starts(watch(scene.ward.blocks(), "high"), "no_breathing")

    assert 18 <= raised_s - scene.patient.body.last_breath_s() <= 23


@pytest.mark.parametrize("seed", [1, 2, 3, 5])
def test_an_exit_raises_out_of_bed_and_no_arrest_and_the_return_ends_it(seed):
    story = plot(seed).rest(30).leave(70)
    back_s = int(story.time_s)
    rows = watch(story.come_back().rest(30).stage(neighbour=seed > 1).ward.blocks(), out_of_bed_s=40)

    assert {(row.state, row.breathing_bpm) for row in rows[back_s - 65 : back_s]} == {("empty", None)}
    assert {kind for row in rows for kind in row.alarms} == {"out_of_bed", "not_monitored"}
    assert rows[-1].alarms == []
    assert back_s - 45 < alarm_starts(rows, "out_of_bed")[0] < back_s - 25
    assert {(row.state, *row.alarms) for row in rows[-10:]} == {("still",)}


@pytest.mark.parametrize("seed", [7, 41])
def test_noise_in_the_first_seconds_is_no_visitor_who_would_veto_the_exit(seed):
    scene = Plot(generator("training", 12, seed)).rest(30).leave(12).stage(neighbour=seed % 2 == 1)

    assert watch(scene.ward.blocks())[-1].state == "empty"


def test_a_restart_keeps_the_bed_empty_and_its_timer_running():
    frames = list(to_frames(plot(1).rest(25).leave(70).stage().ward.blocks(), Framer("A", "s", "fmcw"), 0, 1))
    first = Track(DefaultFmcw, {})
    for frame in frames[:70]:
        first.push(frame)
    second = Track(DefaultFmcw, {"out_of_bed_s": 45}, first.memory())
    states = [output.state for frame in frames[70:] for output in second.push(frame)]

    assert {state.state for state in states} == {"empty"}
    assert (states[0].conditions, states[30].conditions) == ([], ["out_of_bed"])


def test_a_visit_is_marked_and_ends():
    rows = watch(plot(1).visit(30).rest(110).stage().ward.blocks())
    visits = [row.t for row in rows if row.output.state.detail == "visit"]

    assert 30 < visits[0] < 40
    assert visits[-1] < 100
    assert not any(row.alarms or row.state == "empty" for row in rows)


def test_the_heart_rate_is_given_where_it_shows():
    story = plot(1, "back")
    story.person = replace(story.person, breathing_bpm=12, chest_mm=3, heart_bpm=78, heart_mm=0.4)
    scene = story.rest(70).stage()
    rows = [row for row in watch(scene.ward.blocks()) if row.heart_bpm]

    assert len(rows) > 15
    assert np.mean([abs(row.heart_bpm - scene.patient.body.heart_bpm(row.t - 20, row.t)) for row in rows]) < 2


def test_a_bed_out_of_the_radars_reach_is_a_fault():
    rows = watch(plot(1).rest(9).stage().ward.blocks(), bed={"distance_m": 9})

    assert rows[-1].alarms == ["sensor_fault"]


def one_beam(script, wavelength_m=0.005, rate_hz=20, walk_m=0.0, fan=0.0, strength=1.0, chest_mm=4):
    """A chest at 1.2 m among strong clutter. It walks `walk_m` away from 40 s on."""
    rng, bins_m = np.random.default_rng(3), np.arange(0.3, 3.3, 0.06)
    body = act_out(rng, Person(15, chest_mm, 0.08, 0.4, 0.1, 70, 0.3), script, rate_hz)
    times_s = np.arange(len(body.chest_mm)) / rate_hz

    def echo(ranges_m):
        phasors = np.exp(-4j * np.pi * ranges_m / wavelength_m) / ranges_m**2
        return phasors[:, None] * np.exp(-(((bins_m - ranges_m[:, None]) / 0.08) ** 2))

    cells = strength * echo(
        1.2 + (body.chest_mm + body.heart_mm) / 1000 + np.clip(0.6 * (times_s - 40), 0, walk_m)
    )
    cells += fan * echo(2.4 + 0.002 * np.sin(2 * times_s)) + 5 * rng.normal(size=(len(bins_m), 2)) @ (1, 1j)
    cells += 0.005 * rng.normal(size=(*cells.shape, 2)) @ (1, 1j)
    return watch([Block(times_s, channels.as_samples(cells), channels.names(bins_m))])


@pytest.mark.parametrize(("wavelength_m", "rate_hz"), [(0.005, 20), (0.0039, 200), (0.044, 8)])
def test_one_beam_finds_the_chest_and_does_not_move_on_to_a_fan(wavelength_m, rate_hz):
    rows = one_beam([Act("rest", 40), Act("hold", 80)], wavelength_m, rate_hz, fan=0.5)

    assert rows[35].breathing_bpm == pytest.approx(15, abs=1.5)
    assert all(row.alarms == ["no_breathing"] for row in rows[90:])


def test_a_deep_breath_that_spins_the_echo_is_not_taken_for_noise():
    rows = one_beam([Act("rest", 120)], rate_hz=10, chest_mm=20)

    assert "concern" not in {row.state for row in rows[20:]}


def test_one_beam_tells_walking_off_from_collapsing_in_view():
    script = [Act("rest", 42), Act("hold", 60)]
    gone, fallen = one_beam(script, walk_m=5)[-1], one_beam(script, walk_m=1.5)[-1]

    assert (gone.state, gone.alarms) == ("empty", ["not_monitored"])
    assert (fallen.state, fallen.alarms) == ("concern", ["no_breathing"])


def test_a_room_that_was_never_seen_to_empty_is_not_called_empty():
    rows = one_beam([Act("rest", 120)], strength=0)

    assert {(row.state, row.breathing_bpm, row.heart_bpm) for row in rows[20:]} == {("concern", None, None)}


@pytest.mark.parametrize("ending", ["csv", "h5"])
def test_the_real_chest_is_found_and_its_rate_agrees_with_the_vendors(ending):
    rows = watch(
        fmcw.read(needs.recordings("pulsed-60ghz-bins") / f"breathing_sitting_a.{ending}", ReadOptions())
    )

    assert rows[30].output.features.values["chest_range_m"] == pytest.approx(0.66, abs=0.07)
    assert [rows[t - 1].breathing_bpm for t in (25, 32, 37)] == pytest.approx([17.4, 18.7, 18.3], abs=1.5)
