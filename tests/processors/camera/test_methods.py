import numpy as np
import pytest
from scipy import signal

from cellwatch.evaluation.camera.runs import run
from ingest.files.recording import Block
from processors.camera.variability import beat_spread
from tests.camera import RATE_HZ, SKIN, alarms, rates, skin, times, watch, wave

both = pytest.mark.parametrize("method", ["default", "published"])
T = times(40)


@pytest.mark.parametrize("bpm", [33, 48, 72, 130, 205])
def test_default_reads_the_whole_range_and_never_an_overtone(bpm):
    found = rates(watch(skin(wave(T, bpm, (1, 0.9, 0.5)))).rows)

    assert len(found) >= 25
    assert found == pytest.approx([bpm] * len(found), abs=1)


@pytest.mark.parametrize("bpm", [50, 72, 140])
def test_published_estimates_five_times_a_second_at_the_windows_centre(bpm):
    found = watch(skin(wave(T, bpm)), "published")

    assert np.diff([period.time_s for period in found.periods]) == pytest.approx(0.2)
    assert found.periods[-1].time_s == pytest.approx(40 - 2.5, abs=0.2)
    assert [period.passed for period in found.periods[:6]] == [False] * 4 + [True] * 2
    assert rates(found.rows) == pytest.approx([bpm] * 35, abs=1)


def test_published_takes_the_ratio_of_the_pixels_where_the_adapter_gives_it():
    rows = watch(skin(wave(T, 60)), "published", ratio=wave(T, 90)[:, 0]).rows

    assert rows[-1].heart_bpm == pytest.approx(90, abs=1)


@pytest.mark.parametrize(
    "change",
    [lambda x: x / 255, lambda x: x * 257, lambda x: x - SKIN, lambda x: x[:, 1:2], lambda x: -x[:, 1:2]],
)
def test_neither_unit_nor_offset_nor_sign_matters(change):
    assert watch(change(skin(wave(times(15), 72)))).rows[-1].heart_bpm == pytest.approx(72, abs=1)


@pytest.mark.parametrize(("colour", "channel"), [((240, 0, 0), 0), ((255, 60, 2), 1)])
def test_a_fingertip_is_read_from_the_channel_that_is_lit(colour, channel):
    samples = colour - wave(times(15), 66) * np.eye(3)[channel]

    assert watch(samples).rows[-1].heart_bpm == pytest.approx(66, abs=1)


@pytest.mark.parametrize("after_bpm", [35, 160])
def test_a_rate_that_leaves_its_limits_at_20_s_alarms_between_65_and_85_s(after_bpm):
    at_s = times(85)
    rows = watch(skin(wave(at_s, np.where(at_s < 20, 70, after_bpm)))).rows

    assert alarms(rows[:64]) == set()
    assert rows[-1].alarms == ["heart_rate"]


def test_a_pulse_that_stops_is_not_monitored_and_never_no_breathing():
    at_s = times(90)
    rows = watch(skin(wave(at_s, 72) * (at_s < 20)[:, None])).rows

    assert rows[18].state == "still"
    assert rates(rows[24:]) == []
    assert alarms(rows) == {"not_monitored"}
    assert rows[65].alarms == ["not_monitored"]
    assert not any(row.output.state.sees_breathing or row.output.state.last_breath_us for row in rows)


@pytest.mark.parametrize("low_pass_hz", [0.1, 0.6, 10])
def test_noise_of_any_colour_gives_no_rate(low_pass_hz):
    noise = np.random.default_rng(7).normal(size=(150 * RATE_HZ, 3))
    noise = signal.sosfilt(signal.butter(2, low_pass_hz, fs=RATE_HZ, output="sos"), noise, axis=0)

    assert rates(watch(SKIN + 0.3 * noise / noise.std()).rows) == []


@pytest.mark.parametrize("depth", [0.003, 0.03])
@pytest.mark.parametrize("tint", [(1, 1, 1), (1.1, 1, 0.8), 100 / SKIN], ids=["lamp", "warm lamp", "glare"])
def test_flicker_is_no_pulse_and_hides_none(depth, tint):
    light = 1 + depth * wave(T, 100, (1, 0.3)) * tint

    assert rates(watch(skin(0 * wave(T, 70), light)).rows) == []
    assert watch(skin(wave(T, 70), light)).rows[-1].heart_bpm == pytest.approx(70, abs=1)


@pytest.mark.parametrize(
    ("samples", "others", "reason"),
    [
        (skin(wave(T, 72)) * np.nan, {"light": 100}, "no face"),
        (skin(wave(T, 72)) * np.nan, {"light": 4}, "too dark"),
        (skin(wave(T, 72), light=0.02), {}, "too dark"),
        (np.zeros((len(T), 3)), {}, "too dark"),
        (skin(wave(T, 72))[:, [1, 1, 1]], {}, "no colour in the picture"),
        (skin(0 * wave(T, 72), 1 + 0.1 * wave(T, 20)), {}, "moving, or the light is changing"),
    ],
)
def test_it_says_why_it_is_blind(samples, others, reason):
    row = watch(samples, **others).rows[-1]

    assert (row.state, row.output.state.health, row.output.rates.heart_reason) == ("unknown", "blind", reason)


@both
def test_the_rhythm_of_steps_is_never_the_pulse_even_in_bloods_colour(method):
    steps = wave(T, 108, (1, 0.4))
    rows = watch(skin(3 * steps), method, x=300, y=200 + 12 * steps[:, 0], size=100).rows

    assert rates(rows) == []
    assert (rows[-1].state, rows[-1].output.rates.heart_reason) == ("motion", "moving")


def test_published_follows_the_pulse_through_steps_by_synchrosqueezing():
    steps = wave(T, 114, (1, 0.4))
    found = watch(skin(wave(T, 80) + 3 * steps), "published", x=300, y=200 + 12 * steps[:, 0], size=100)

    assert not any(period.passed for period in found.periods if period.series == "ar")
    assert rates(found.rows[20:]) == pytest.approx([80] * 20, abs=1.5)


@pytest.mark.parametrize("jitter_px", [1, 4, 10])
def test_a_jittery_tracker_is_not_movement_which_would_hold_back_a_radars_alarm(jitter_px):
    x, y = np.random.default_rng(2).normal(200, jitter_px, (2, len(T)))
    rows = watch(skin(wave(T, 72)), x=x, y=y, size=100).rows

    assert [row.state for row in rows[10:]] == ["still"] * 30


def test_beats_give_the_variability_and_the_breathing_that_were_put_in():
    found = watch(skin(wave(times(80), 60, swing=0.05), noise=0.02))
    features = found.rows[-1].output.features.values
    # Over a beat of 1 s the rate's swing of 5 % averages to 45 ms; successive beats are a quarter turn apart.
    assert beat_spread(found.periods, 0, 80) == pytest.approx((45, 45 / 2**0.5), rel=0.1)
    assert features["rmssd_ms"] == pytest.approx(45, rel=0.1)
    assert features["heart_period_ms"] == pytest.approx(1000, abs=5)
    assert found.rows[-1].breathing_bpm == pytest.approx(15, abs=0.5)


def test_the_breathing_rate_goes_within_20_s_of_the_breathing():
    at_s = times(85)
    rows = watch(skin(wave(at_s, 66, swing=0.05 * (at_s < 60)), noise=0.02)).rows

    assert rows[58].breathing_bpm == pytest.approx(15, abs=0.5)
    assert [row.breathing_bpm for row in rows[79:]] == [None] * 6


@both
def test_no_edited_value_is_given_as_a_rate(method):
    samples = skin(wave(T, 72))
    samples[20 * RATE_HZ : 24 * RATE_HZ] = np.nan
    rows = watch(samples, method).rows

    assert rates(rows[20:28]) == []
    assert rows[-1].heart_bpm == pytest.approx(72, abs=1)


def test_other_channels_are_refused():
    with pytest.raises(ValueError, match="needs the channels r, g and b, or pulse; not i, q"):
        run([Block(T, np.ones((len(T), 2)), ("i", "q"))], "default")
