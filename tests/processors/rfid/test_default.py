"""Timelines for the default method, on simulated and real reads."""

from dataclasses import replace

import numpy as np
import pytest

from cellwatch.analysis.offline import analyze
from cellwatch.evaluation.measures import alarm_starts, rate_error
from cellwatch.evaluation.rfid.measures import Tally
from cellwatch.simulator.rfid import scenes
from cellwatch.simulator.rfid.radio import BAND_EPC, Radio, observe
from cellwatch.simulator.rfid.wearer import paced
from cellwatch.simulator.script import Act
from cellwatch.simulator.seeds import generator
from ingest.files.recording import ReadOptions, to_frames
from ingest.files.rfid import read_all
from ingest.framer import Framer
from processors.rfid.default import DefaultRfid
from processors.rfid.hop_fit import HopFit, Noise
from processors.rfid.offset_curve import OffsetCurve
from processors.track import Track
from tests import needs

RADIO = Radio(swing_db=3, dropouts_per_hour=0)


def reads_of(pace, radio=RADIO, mannequin=True):
    rng = generator("training", 4)
    return observe(rng, paced(rng, pace, mannequin), radio)


def run(reads, profile="infant", tag=BAND_EPC):
    return list(analyze([reads.block(tag)], DefaultRfid, profile))


def test_offsets_are_told_from_breathing_that_is_exactly_in_step_with_the_hops():
    rng, slots = np.random.default_rng(1), np.arange(1200)
    paths, offsets = slots // 4 % 50, rng.normal(0, 3, 50)
    values = offsets[paths] + np.sin(2 * np.pi * slots / 40) + rng.normal(0, 0.2, 1200)
    curve = OffsetCurve(902.75 + 0.5 * rng.permutation(50))  # which these offsets do not follow

    fit = HopFit(slots, paths, np.ones(1200), 50).solve(values, Noise(0.2, 0.02), 1, curve, None)

    assert (np.bincount(paths, values) / 24 - offsets).std() > 0.65  # a channel's mean holds the whole breath
    assert (fit.offsets - offsets).std() < 0.2


@pytest.mark.parametrize("is_phase", [False, True], ids=["strength", "phase"])
def test_the_frequencies_show_slow_breathing_in_step_with_the_hops_that_no_dwell_does(is_phase):
    rng, slots = np.random.default_rng(2), np.arange(1200)
    paths, mhz = slots // 4 % 50, 902.75 + 0.5 * rng.permutation(50)
    offsets = 0.3 * (mhz - 915) + np.sin(mhz / 4)
    breaths = 0.2 * np.sin(2 * np.pi * slots / 100)  # 12 a minute
    anchors = offsets % np.pi if is_phase else None
    values = breaths + rng.normal(0, 0.2, 1200) + (0 if is_phase else offsets[paths])

    def error(frequencies_mhz):
        curve = OffsetCurve(frequencies_mhz, anchors)
        fit = HopFit(slots, paths, np.ones(1200), 50).solve(values, Noise(0.2, 0.02), 0.3, curve, None)
        return (fit.offsets - (0 if is_phase else offsets)).std()

    assert error(np.full(50, np.nan)) > 0.8 * breaths.std()
    assert error(mhz) < 0.5 * breaths.std()


@pytest.mark.parametrize("has_phase", [True, False])
def test_a_pause_after_30_a_minute_in_step_with_the_hops_alarms_and_has_no_rate(has_phase):
    scene = scenes.locked_scene(generator("training", 1), 5, has_phase)
    rows, stop_s = run(scene.reads), scene.spans()[1][1]

    (alarm_s,) = alarm_starts(rows, "no_breathing")
    assert stop_s + 7 <= alarm_s <= stop_s + 14
    assert all(row.alarms == ["no_breathing"] and row.breathing_bpm is None for row in rows[alarm_s:])


def test_a_drop_from_30_to_10_a_minute_is_no_apnoea():
    rows = run(reads_of([(30, 40), (10, 50)]))

    assert alarm_starts(rows, "no_breathing") == []
    assert [row.breathing_bpm for row in rows[58:]] == pytest.approx([10] * len(rows[58:]), abs=1)


@pytest.mark.parametrize("number", [4, 15, 20])
def test_faint_breathing_that_slows_while_the_channels_are_learned_is_no_apnoea(number):
    rows = run(scenes.slowing_scene(generator("scoring", 11, number)).reads)

    assert alarm_starts(rows, "no_breathing") == []
    assert rows[-1].breathing_bpm == pytest.approx(15, abs=1)


def test_a_reader_that_loops_its_last_reads_is_a_fault():
    block = reads_of([(20, 60)]).block(BAND_EPC)
    first = np.searchsorted(block.times_s, 30)
    block.samples[first:] = np.resize(block.samples[first - 200 : first], block.samples[first:].shape)

    assert list(analyze([block], DefaultRfid))[-1].alarms == ["sensor_fault"]


def test_one_gasp_does_not_end_an_alarm_but_breathing_does():
    rows = run(reads_of([(30, 40), (0, 20), (30, 2), (0, 20), (30, 15)]))

    assert all(row.alarms == ["no_breathing"] for row in rows[54:82])
    assert rows[90].alarms == []


def test_the_baseline_stands_still_through_a_pause():
    track, baselines = Track(DefaultRfid, {}), {}
    for frame in to_frames([reads_of([(20, 40), (0, 70)]).block(BAND_EPC)], Framer("A", "s", "rfid"), 0, 1):
        track.push(frame)
        baselines[frame.time_us // 10**6] = track.memory()["baseline"]

    assert baselines[50]["period_s"] == pytest.approx(3, abs=0.3)
    assert baselines[108] == baselines[50]


def test_the_next_breath_is_expected_within_bounds_and_then_overdue():
    features = [row.output.features.values for row in run(reads_of([(20, 60), (0, 10)], mannequin=False))]

    assert features[55]["interval_s"] == pytest.approx(3, abs=0.4)
    assert (
        features[55]["next_breath_earliest_s"]
        < features[55]["next_breath_s"]
        < features[55]["next_breath_latest_s"]
    )
    assert (features[55]["breath_overdue"], features[67]["breath_overdue"]) == (0, 1)


def test_after_turning_over_the_channels_are_learned_again():
    scene = scenes.adult_scene(generator("training", 7), [Act("rest", 50), Act("shift", 6), Act("rest", 60)])
    rows, true_bpm = run(scene.reads, "standard"), 60 / scene.wearer.breaths_s[-6:-1, 2].mean()

    assert "motion" in {row.state for row in rows[50:56]}
    assert not any(row.alarms for row in rows)
    assert rows[-1].breathing_bpm == pytest.approx(true_bpm, abs=2)


def test_twitches_delay_an_alarm_but_do_not_prevent_it():
    scene = scenes.arrest_scene(generator("training", 3), twitches=True)

    alarms_s = alarm_starts(run(scene.reads, "standard"), "no_breathing")

    assert 42 <= alarms_s[0] - scene.wearer.breaths_s[-1, 1] <= 75


def test_a_band_that_comes_off_is_a_sensor_fault_and_no_apnoea():
    rows = run(scenes.shown_reads("band-off", 1, 60))

    assert {alarm for row in rows for alarm in row.alarms} == {"sensor_fault"}
    assert rows[-1].output.state.detail.startswith("no tag")


@pytest.mark.parametrize("lost", [[0], [1, 2], [3], [3, 4]], ids=["strength", "phase", "index", "channel"])
def test_it_works_on_whatever_the_reader_reports(lost):
    rng = generator("training", 5)
    wearer = paced(rng, [(20, 50), (0, 40)], False)
    reads = observe(rng, replace(wearer, tag_mm=8 * wearer.stretch), replace(RADIO, swing_db=8))
    reads.values[:, lost] = np.nan

    tally = Tally.of(run(reads), [(20, 0, 50), (0, 50, 90)])

    assert rate_error(tally.rates).mean < 1.5
    assert (tally.false_alarms, tally.rates_in_pauses) == (0, 0)
    assert tally.latest_s <= 14


@pytest.mark.parametrize(
    ("name", "tag", "spans"),
    [
        ("30_0_30_0_1min_3tag", "f10741000000", [(30, 0, 59), (0, 62, 121), (30, 124, 182), (0, 185, 239)]),
        ("20rpm_10rpm_simbaby_facing_reader", "", [(20, 0, 32), (10, 35, 92)]),
        ("2tags_30_0_30", "f041ef000000", [(30, 0, 20), (0, 22, 41), (30, 42, 59)]),
    ],
)
def test_real_recordings_of_a_mannequin(name, tag, spans):
    parts = list(read_all(needs.recordings("rfid-bellyband") / f"{name}.csv", ReadOptions()))
    band = next(epc for epc in parts[0].epcs if epc.endswith(tag))
    rows = list(analyze([part.block(band) for part in parts], DefaultRfid, "infant"))

    tally, alarms_s = Tally.of(rows, spans), alarm_starts(rows, "no_breathing")

    assert rate_error(tally.rates).mean <= 1.5
    assert (tally.false_alarms, tally.rates_in_pauses) == (0, 0)
    assert len(alarms_s) == len(tally.delays_s)  # no false breath ends an alarm
    assert all(delay_s <= 14 for delay_s in tally.delays_s)


def standard_alarms(scene, from_s=0, to_s=np.inf):
    reads = scene.reads.only((scene.reads.times_s >= from_s) & (scene.reads.times_s < to_s))
    return alarm_starts(run(reads, "standard"), "no_breathing")


def test_what_twitches_leave_in_the_offsets_does_not_end_a_long_pause():
    scene = scenes.arrest_scene(generator("scoring", 991, 2, 193), twitches=True)
    (raised_s,) = standard_alarms(scene)

    assert 40 < raised_s - scene.wearer.breaths_s[-1, 1] < 60


def test_a_sigh_just_after_a_turn_does_not_make_usual_breaths_look_like_echoes():
    rng = generator("scoring", 991, 3, 15)

    assert standard_alarms(scenes.adult_scene(rng, scenes.in_bed(rng, 1800)), 1100, 1450) == []


def test_faint_breathing_is_not_followed_at_a_multiple_of_its_period():
    rng = generator("scoring", 992, 3, 184)
    script = [Act("rest", rng.uniform(60, 120))]
    for _ in range(3):
        stir = Act("shift", rng.uniform(2, 10)) if rng.random() < 0.6 else Act("fidget", rng.uniform(5, 60))
        script += [stir, Act("rest", rng.uniform(80, 110))]

    assert standard_alarms(scenes.adult_scene(rng, script), to_s=290) == []
