"""How long a cell has shown no sign of life, whatever the reason.

The breath counter counts only seconds in which breathing would have shown. This counts them all, on the
worker's clock, so that no mix of gaps, lag and empty views can keep a cell quiet.
"""

from dataclasses import dataclass, field

from processors.cell.settings import SETTINGS
from schemas.records import SECOND_US, State

_RUN = (1 << int(SETTINGS.sustained_motion_s) + 1) - 1
_PACKET_US = 4 * SECOND_US  # states arrive this far apart when all is well
_WINDOW = (1 << SETTINGS.restless_window_s) - 1


@dataclass(slots=True)
class Silence:
    seconds: float = 0
    life_us: int = 0
    """The last sign of life, on its sensor's clock. It goes into the alarm's id."""
    moved: dict[str, tuple[int, int, int]] = field(default_factory=dict)
    """For each sensor: its last movement's time and arrival, and bit n set if it saw movement n seconds before."""

    def hear(self, state: State, now_us: int, breathing_is_watched: bool) -> bool:
        """Returns whether the state shows sustained movement.

        A pulse outlasts the breathing by minutes, so `still` alone counts only where nothing watches breathing.
        """
        is_moving = state.health == "ok" and state.state in ("motion", "convulsion")
        sustained = is_moving and self._is_sustained(state, now_us)
        is_alive = is_moving or (state.health == "ok" and state.state == "still")
        if sustained or (state.state == "still" and is_alive and not breathing_is_watched):
            self._seen(state.time_us, state, now_us)
        elif state.health == "ok" and state.own_counter_s is not None:
            self._seen(state.time_us - round(state.own_counter_s * SECOND_US), state, now_us)
        elif is_alive and state.last_breath_us is not None and state.last_breath_us <= state.time_us:
            self._seen(state.last_breath_us, state, now_us)
        return sustained

    def _is_sustained(self, state: State, now_us: int) -> bool:
        before_us, heard_us, moved = self.moved.get(state.sensor, (state.time_us, now_us, 0))
        # A sensor's clock that falls back must not join a twitch to movement that is long over.
        since_us = max(abs(state.time_us - before_us), now_us - heard_us - _PACKET_US)
        moved = (moved << min(round(since_us / SECOND_US), SETTINGS.restless_window_s) | 1) & _WINDOW
        self.moved[state.sensor] = state.time_us, now_us, moved
        return moved & _RUN == _RUN or moved.bit_count() >= SETTINGS.restless_s

    def _seen(self, life_us: int, state: State, now_us: int) -> None:
        age_s = (max(now_us, state.time_us) - life_us) / SECOND_US
        if age_s < self.seconds:
            self.seconds, self.life_us = age_s, life_us
