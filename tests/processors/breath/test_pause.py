from processors.breath.model import RUNGS_S, Belief
from processors.breath.pause import Pause
from schemas.records import SECOND_US


def watch(*spells):
    """Each is some seconds of a model that thinks a pause unlikely, with these odds of breathing and movement."""
    pause = Pause(was_long=False)
    for seconds, breathing, moving in spells:
        for _ in range(seconds):
            belief = Belief([-1.0] * len(RUNGS_S), moving, breathing, 15, 1, None, [], [])
            pause.step(belief, (pause.age_s + 1) * SECOND_US)
    return pause


def test_a_guess_that_breathing_goes_on_vouches_for_a_few_seconds_only():
    pauses = [watch((30, 6, -6), (seconds, 1, -6)) for seconds in (15, 25, 85)]

    assert [(p.is_alive, p.is_blind) for p in pauses] == [(True, False), (False, False), (False, True)]


def test_evident_breathing_ends_the_doubt_and_a_twitch_does_not():
    doubt = (30, 6, -6), (85, 1, -6)
    breathed, twitched = watch(*doubt, (1, 3, -6)), watch(*doubt, (2, -3, 3), (1, 1, -6))

    assert (breathed.is_alive, breathed.is_blind) == (True, False)
    assert (twitched.is_alive, twitched.is_blind) == (False, True)
