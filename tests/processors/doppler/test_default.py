"""The default method through the cell's counter, on simulated scenes and on real recordings."""

from dataclasses import replace

import numpy as np
import pytest

from cellwatch.analysis.offline import analyze, analyze_all
from cellwatch.evaluation import holds
from cellwatch.evaluation.doppler import arrests, belts, fusion, life, real, simulated
from cellwatch.evaluation.measures import alarm_starts, rate_error
from cellwatch.evaluation.scores import Trial
from cellwatch.evaluation.truth import read_truth
from cellwatch.simulator.body import Person, act_out
from cellwatch.simulator.doppler.radar import Radar, observe
from cellwatch.simulator.doppler.room import PHYSICS_HZ, Bursts, Fan, Neighbour
from cellwatch.simulator.doppler.scenes import arrest_scene, stage, story_block, study_scenes
from cellwatch.simulator.script import Act
from cellwatch.simulator.seeds import generator
from ingest.files import doppler
from ingest.files.recording import Block
from processors.doppler.methods import METHODS
from tests import needs


def run(block, profile="standard"):
    return list(analyze([block], METHODS["default"], profile))


def kinds(rows):
    return {kind for row in rows for kind in row.alarms}


@pytest.mark.parametrize("struggle", [False, True])
@pytest.mark.parametrize("room", arrests.ROOMS)
def test_an_arrest_alarms_in_time_and_for_good(room, struggle):
    found = arrests.watch(1, room, struggle, "default", range(12))

    assert max(arrest.delay_s for arrest in found) <= arrests.ROOMS[room][1]
    assert 40 < np.median([arrest.delay_s for arrest in found]) < 52
    assert not any(arrest.flickers for arrest in found)


@pytest.mark.parametrize("scene", ["sleeper", "pacer", "sleep-apnoea", "ordinary"])
def test_ordinary_life_raises_nothing(scene):
    assert kinds(run(story_block(scene, 3, 400))) == set()


@pytest.mark.parametrize("output", ["two-gain", "single", "iq"])
def test_long_pacing_is_never_taken_for_the_background(output):
    rng = generator("showing", 3)
    rows = run(stage(rng, [Act("rest", 30), Act("walk", 500)], radar=Radar.random(rng, output)).block)

    assert {row.state for row in rows[35:]} == {"motion"}


@pytest.mark.parametrize(("hour", "is_recognised"), [(65, True), (246, False)])
def test_a_first_look_at_a_walker_who_fills_the_converter_is_no_arrest(hour, is_recognised):
    block = life.views(1, hour)[0]
    rows = run(replace(block, times_s=block.times_s[:1500], samples=block.samples[:1500]))

    assert "no_breathing" not in kinds(rows)
    if is_recognised:
        assert {row.state for row in rows[25:45]} == {"motion"}
    else:
        assert "not_monitored" in {row.counter.level for row in rows[25:45]}


@pytest.mark.parametrize("number", [19, 125, 145, 301, 599, 688, 749])
def test_a_fan_in_step_with_a_multiple_of_the_heartbeat_raises_no_heart_alarm(number):
    rng = generator("scoring", 1, 77, number)
    person, radar = Person.random(rng), replace(Radar.random(rng), fan=Fan.random(rng))

    assert kinds(run(stage(rng, [Act("rest", 240)], person, radar).block)) == set()


def test_the_evenest_breathing_is_not_taken_for_a_machine():
    rng = generator("showing", 7)
    scene = stage(rng, [Act("rest", 1500)], replace(Person.random(rng), irregularity=0.03))

    assert max(row.counter.since_breath_s or 0 for row in run(scene.block)[30:]) < 10


def test_a_start_in_an_empty_room_alarms_within_a_minute_and_mostly_at_45_s():
    runs = analyze_all([[story_block("empty", seed, 62)] for seed in range(1, 21)], METHODS["default"])
    starts_s = [alarm_starts(rows, "no_breathing") for rows in runs]

    assert [len(each) for each in starts_s] == [1] * 20
    assert (min(starts_s), np.median(starts_s)) == ([45], 45)


def test_a_start_on_someone_who_paces_raises_nothing():
    runs = analyze_all([[story_block("pacer", seed, 100)] for seed in range(1, 21)], METHODS["default"])

    assert [kinds(rows) for rows in runs] == [set()] * 20


def test_a_fan_in_an_empty_room_ends_in_an_alarm_and_no_rate():
    rng = generator("showing", 1)
    rows = run(stage(rng, [Act("absent", 200)], radar=replace(Radar.random(rng), fan=Fan(0.3, 0.5))).block)

    assert (rows[-1].alarms, rows[-1].breathing_bpm) == (["no_breathing"], None)


def test_a_slow_heart_is_not_taken_for_fast_breathing():
    rng = generator("showing", 2)
    person = replace(Person.random(rng), heart_bpm=46, heart_mm=0.5)
    rows = run(stage(rng, [Act("rest", 60), Act("hold", 150)], person).block)

    assert all("no_breathing" in row.alarms for row in rows[110:])


@pytest.mark.slow
def test_breathing_is_within_one_a_minute_from_6_to_40():
    errors = [rate_error(simulated.steady_rates(1, "default", number)[0]) for number in range(18)]

    assert np.mean([error.mean for error in errors]) <= 1
    assert np.mean([error.coverage_percent for error in errors]) > 90


@pytest.mark.parametrize(
    ("kind", "fields"),
    [
        ("breathing_rate", {"breathing_bpm": 39}),
        ("breathing_rate", {"breathing_bpm": 4.5}),
        ("heart_rate", {"heart_bpm": 165, "heart_mm": 0.5}),
    ],
)
def test_a_sustained_abnormal_rate_alarms(kind, fields):
    rng = generator("showing", 5)
    person = replace(Person.random(rng), **{"breathing_bpm": 13, "chest_mm": 4} | fields)

    assert kinds(
        run(stage(rng, [Act("rest", 240)], person, replace(Radar.random(rng, "iq"), rate_hz=50)).block)
    ) == {kind}


@pytest.mark.parametrize(("rate_hz", "scale"), [(10, 1e-6), (33.3, 1), (3000, 1e6)])
def test_neither_the_unit_nor_the_sample_rate_matters(rate_hz, scale):
    block = story_block("arrest", 6, 90, "iq", rate_hz)
    rows = run(replace(block, samples=block.samples * scale))

    assert alarm_starts(rows, "no_breathing") == [pytest.approx(80, abs=4)]


@pytest.mark.parametrize("value", [0, 1023, 512])
def test_railed_or_frozen_input_is_a_fault_and_never_no_breathing(value):
    block = story_block("sleeper", 1, 150)
    rows = run(replace(block, samples=np.where(block.times_s[:, None] < 40, block.samples, value)))

    assert kinds(rows) == {"sensor_fault"}
    assert {(row.state, row.breathing_bpm) for row in rows[43:]} == {("unknown", None)}


def test_the_convulsions_method_tells_jerks_from_fidgeting():
    def found(doing):
        return sum(simulated.convulsion_after_s(1, doing, number) is not None for number in range(6))

    assert (found("convulse") >= 4, found("fidget")) == (True, 0)


def test_real_breathing_drives_the_simulator():
    """No apnoea of the night alarms at 45 s, most are seen as pauses, and each excerpt's end is an arrest."""
    folder, seen = needs.recordings("airflow-apnoea"), []
    for number, path in enumerate(sorted(folder.glob("excerpt_*.csv"))):
        rng = generator("showing", 8, number)
        times_s, _, volume_l = np.loadtxt(path, delimiter=",", skiprows=1, unpack=True)
        body = act_out(rng, Person.random(rng), [Act("rest", 360)], PHYSICS_HZ)
        chest_mm = 10 * np.interp(np.arange(len(body.chest_mm)) / PHYSICS_HZ, times_s, volume_l)
        rows = run(observe(rng, replace(body, chest_mm=chest_mm), Radar.random(rng)))

        assert alarm_starts(rows, "no_breathing") == [pytest.approx(345, abs=5)]
        for pause in (span for span in read_truth(folder) if span.file == path):
            longest_s = max(
                row.counter.since_breath_s for row in rows[int(pause.start_s) : int(pause.end_s) + 5]
            )
            seen.append(longest_s >= 0.7 * (pause.end_s - pause.start_s))
    assert len(seen) == 6
    assert sum(seen) >= 4


def test_the_targets_on_real_recordings_are_met_but_for_an_alarm_that_comes_early():
    scores = list(real.scores(Trial(["default"], needs.recordings())))

    assert len(scores) == 10
    assert [score for score in scores if not score.met and "earliest" not in score.measure] == []
    assert [score.values["default"] > 35 for score in scores if "earliest" in score.measure] == [True]


def test_one_ordinary_breath_ends_a_short_pause():
    def longest_s(number):
        scene = stage(generator("showing", 3, number), [Act("rest", 50), Act("hold", 12), Act("rest", 25)])
        return max(row.counter.since_breath_s for row in run(scene.block)[40:])

    assert np.median([longest_s(number) for number in range(7)]) <= 15


def test_a_heartbeat_that_a_turn_brings_into_view_is_not_movement_for_ever():
    ((one_radar, two_radars, _),) = fusion.nights(991, [42])

    assert max(one_radar.delay_s, two_radars.delay_s) < 60


@pytest.mark.parametrize("person", [9, 20])
def test_drift_in_an_empty_room_does_not_pass_for_breathing(person):
    assert run(study_scenes(generator("showing", 55, person))[0].block)[-1].alarms == ["no_breathing"]


def test_a_radar_that_barely_sees_someone_does_not_hide_their_arrest():
    two_radars = [night[1] for night in fusion.nights(991, [40, 41, 59, 65, 121])]

    assert sum(night.false_alarms for night in two_radars) == 0
    assert max(night.delay_s for night in two_radars) < 60


def test_a_radar_that_sees_only_noise_does_not_hide_an_arrest_from_one_that_sees_it():
    delays_s = [night[1].delay_s for night in fusion.nights(991, [26, 74, 163, 282, 288, 303])]

    assert None not in delays_s
    assert max(delays_s) < 90


def test_a_strong_fan_just_above_the_breathing_band_does_not_stand_in_for_it():
    scene = arrest_scene(generator("showing", 993, 2, 141), "fan")

    assert alarm_starts(run(scene.block), "no_breathing") == [
        pytest.approx(scene.body.last_breath_s() + 50, abs=10)
    ]


def test_a_fan_whose_level_beats_is_not_movement_for_ever():
    scene = arrest_scene(generator("scoring", 0, 1, 2, 54), "fan")

    assert alarm_starts(run(scene.block), "no_breathing")[-1] < scene.body.last_breath_s() + 75


@pytest.mark.parametrize(("wavelength_mm", "chest_mm"), [(51.7, 2), (12.4, 8), (5, 8), (3.9, 15)])
@pytest.mark.parametrize("output", ["iq", "phase"])
def test_any_wavelength_gives_the_rate_and_the_arrest(wavelength_mm, chest_mm, output):
    rng = generator("showing", 9)
    radar = replace(Radar.random(rng, output), wavelength_mm=wavelength_mm, rate_hz=20, clutter=0.2)
    person = replace(Person.random(rng), breathing_bpm=15, chest_mm=chest_mm)
    scene = stage(rng, [Act("rest", 70), Act("hold", 70)], person, radar)
    rows = run(scene.block)

    if output == "iq" or wavelength_mm > 5:  # a phase alone slips by whole turns in a deep breath
        assert rows[60].breathing_bpm == pytest.approx(scene.body.breathing_bpm(30, 60), abs=1)
    assert alarm_starts(rows, "no_breathing") == [pytest.approx(115, abs=5)]


@pytest.mark.parametrize("channel", ["phase_rad", "signal"])
@pytest.mark.parametrize("lost_s", [0, 70])
def test_a_phase_that_has_lost_its_echo_alarms_and_has_no_rate(channel, lost_s):
    times_s, rng = np.arange(0, 160, 0.05), np.random.default_rng(4)
    echo = (times_s < lost_s) * np.exp(4j * np.sin(1.5 * times_s)) + rng.normal(
        0, 0.03, (len(times_s), 2)
    ) @ (1, 1j)
    rows = run(Block(times_s, np.unwrap(np.angle(echo))[:, None], [channel]))

    assert all(row.alarms for row in rows[lost_s + 60 :])
    assert rows[-1].alarms == ["no_breathing"]
    assert {row.breathing_bpm for row in rows[lost_s + 5 :]} == {None}


@pytest.mark.parametrize(
    "room",
    [
        {"fan": Fan(0.33, 0.25, wandering=0.03)},
        {"neighbour": Neighbour(Person(19, 5, 0.08, 0.4, 0.1, 70, 0.2), 0.25)},
    ],
)
def test_a_lamp_or_a_neighbour_does_not_breathe_for_someone(room):
    rng = generator("showing", 10)
    person, radar = replace(Person.random(rng), breathing_bpm=13, chest_mm=5), Radar.random(rng, "iq")
    rows = run(
        stage(
            rng, [Act("rest", 90), Act("hold", 200)], person, replace(radar, wavelength_mm=51.7, **room)
        ).block
    )

    (raised_s,) = alarm_starts(rows, "no_breathing")
    assert 125 < raised_s < 210
    assert rows[-1].alarms == ["no_breathing"]


def test_a_transmitters_bursts_neither_hide_breathing_nor_stand_in_for_it():
    rng = generator("showing", 11)
    radar = replace(Radar.random(rng, "two-gain"), bursts=Bursts(3, 0.3, 0.3))
    rows = run(stage(rng, [Act("rest", 150), Act("hold", 90)], radar=radar).block)

    assert alarm_starts(rows, "no_breathing") == [pytest.approx(200, abs=10)]


def test_buffers_that_repeat_are_a_fault_within_30_s():
    block = story_block("sleeper", 1, 150)
    rows = np.arange(len(block.samples))
    judged = run(replace(block, samples=block.samples[np.where(rows < 2400, rows, 2160 + rows % 240)]))

    assert {(*row.alarms, row.breathing_bpm) for row in judged[90:]} == {("sensor_fault", None)}


def test_movement_after_a_pause_holds_the_count_and_ends_no_alarm():
    script = [
        Act("rest", 40),
        Act("hold", 30),
        Act("convulse", 15),
        Act("hold", 45),
        Act("struggle", 15),
        Act("hold", 30),
    ]
    rows = run(stage(generator("showing", 12), script).block)

    assert alarm_starts(rows, "no_breathing") == [pytest.approx(104, abs=10)]
    assert rows[-1].alarms == ["no_breathing"]


def test_real_people_at_60_ghz_raise_no_alarm_and_have_a_rate():
    scores = list(holds.scores(Trial(["default"], needs.recordings()), "iq", doppler.read, METHODS))

    assert len(scores) == 12
    assert [score for score in scores if score.met is False and "infant" not in score.measure] == []


def test_a_real_chest_trace_raises_nothing_until_it_stops():
    outcomes = belts.watch(1, [], needs.recordings("audience-belts") / "p21_stavanger.csv.gz")

    assert [(outcome.false_alarms, 35 < outcome.delay_s <= 55) for outcome in outcomes] == [([], True)] * 3
