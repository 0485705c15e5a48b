"""The cell's thresholds that do not depend on the person's profile."""

from dataclasses import dataclass


@dataclass(frozen=True)
class CellSettings:
    silent_s: float = 10  # rides out one lost 3.8 s packet, and still alarms within 15 s
    stale_s: float = 13  # silent_s, plus the packet in which a sample waits
    starting_s: float = 30  # every method gives a state within 20 s
    blind_s: float = 30  # a turned head should not call anyone
    fault_s: float = 5  # a second or two of bad samples is not worth an alarm
    recovered_s: float = 3  # keeps a flickering sensor to one alarm
    repeat_s: float = 10  # how soon a lost alarm record is made good
    clock_step_s: float = 10  # more than two sensors of one cell lag each other
    warm_up_credit_s: int = 15  # seconds of warm-up that count, once a sensor has found no breath in them

    twitch_hold_s: float = 6  # all the delay that brief movements may add to one alarm
    sustained_motion_s: float = 5  # longer than any twitch
    long_motion_s: float = 12  # longer than a turn in bed
    grace_s: float = 20  # after long movement, time for two slow breaths to show before an alarm
    grace_of_alarm: float = 0.5  # but no more than this share of the profile's time

    abnormal_rate_s: float = 45  # the published counter's threshold
    normal_rate_s: float = 15  # this long at a normal rate ends a rate alarm

    longest_vacancy_s: float = 24 * 3600  # a forgotten vacancy must not outlive a day
    leaving_s: float = 60  # the person and the escort are still in view after vacancy is set
    life_seen_s: float = 10  # more than someone passing the door


SETTINGS = CellSettings()
