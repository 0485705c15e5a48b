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
    pending_s: float = 300  # a vacancy that nothing has borne out by then is dropped
    leaving_s: float = 60  # the person and the escort may still be in view after a vacancy is set
    left_before_s: float = 15  # a door reports within this of the last movement; any later is a pause
    last_breath_after_s: float = 3  # a sensor may date a breath this long after the movement that hid it
    gone_s: float = 6  # of no life after the movement; within the shortest profile
    stayed_s: float = 30  # someone who lies breathing this long after the order is not on their way out
    life_seen_s: float = 10  # more than someone passing the door
    longest_unseen_s: float = 3600  # a person's word for the breathing must be renewed

    unaccounted_s: float = 13  # beyond the profile's time; a tick and alerting take the rest of 15 s
    restless_s: int = 8  # movement in so many seconds of the window is no twitching
    restless_window_s: int = 15
    save_often_s: float = 2  # while an alarm builds up
    save_seldom_s: float = 30
    restart_s: float = 15  # of a worker, until its sensors have warmed up


SETTINGS = CellSettings()
