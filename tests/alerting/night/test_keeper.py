import time
from dataclasses import replace

from alerting.night.keeper import NightKeeper
from alerting.night.log import read_minutes
from alerting.night.minute import MINUTE_US
from tests.alerting.night.test_night import counter


def test_counters_that_still_wait_at_a_stop_are_kept_and_an_odd_one_costs_only_itself(tmp_path):
    minute, keeper = int(time.time() // 60), NightKeeper(tmp_path)
    keeper.start()
    for second in range(60):
        time_us = None if second == 5 else minute * MINUTE_US + second * 1_000_000
        keeper.observe(replace(counter(0, "still"), time_us=time_us))
    keeper.close()

    ((cell, kept),) = read_minutes(tmp_path, range(minute, minute + 1))
    assert (cell, kept.seconds) == ("D-1", b"s" * 5 + b" " + b"s" * 54)
