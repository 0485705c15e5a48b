import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from ingest.framer import Framer
from processors.seconds import Seconds
from schemas.records import SECOND_US

STEPS_US = st.sampled_from([1, 25_000, 250_000, 999_999, SECOND_US, 3 * SECOND_US])


@given(st.lists(st.lists(STEPS_US, min_size=1, max_size=12), min_size=1, max_size=8))
def test_each_sample_is_in_its_own_second_however_the_frames_are_cut(cuts):
    times_us = 7 + np.cumsum([step_us for cut in cuts for step_us in cut])
    framer, seconds, found = Framer("A", "wall", "doppler"), Seconds(), []
    for rows in np.split(np.arange(len(times_us)), np.cumsum([len(cut) for cut in cuts])[:-1]):
        found += seconds.push(framer.frame(times_us[rows], rows[:, None], ["row"], {}))

    numbers, within_us = np.divmod(times_us - times_us[0], SECOND_US)
    complete = np.unique(numbers)[:-1]
    assert [second.end_us for second in found] == list(times_us[0] + (complete + 1) * SECOND_US)
    assert [second.missed_s for second in found] == list(np.diff(complete, prepend=-1) - 1)
    for second, number in zip(found, complete, strict=True):
        assert list(second.samples[:, 0]) == list(np.flatnonzero(numbers == number))
        assert list(second.times_s) == list(within_us[numbers == number] / SECOND_US)
