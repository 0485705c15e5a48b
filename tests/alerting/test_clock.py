import pytest

from tests.alerting.rig import FakeClock


@pytest.mark.parametrize("step_s", [0, -5, -40, -100])
def test_setting_the_clock_back_stretches_no_timer(step_s):
    clock = FakeClock()
    since_us = clock.now_us()
    while not clock.has_passed(since_us, 300):
        clock.seconds += 1
        clock.offset_s = step_s if clock.seconds > 150 else 0

    assert clock.seconds == 300
