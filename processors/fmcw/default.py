"""The default FMCW method: follows one chest in one bed, and tells leaving it from ceasing to breathe in it."""

from collections import deque
from dataclasses import dataclass

import numpy as np

from processors.fmcw.cells import Bed, Cells
from processors.fmcw.chest import SLOW_SHARE, Chest
from processors.fmcw.movement import Movement
from processors.fmcw.presence import Presence
from processors.fmcw.sweeps import Receiver, Sweeps
from processors.fmcw.vitals import SETTINGS as VITALS
from processors.fmcw.vitals import Vitals
from processors.fmcw.whereabouts import Whereabouts
from processors.processor import Floats, Memory, Rate, Reading, Second, Setup
from processors.track import RESTART_AFTER_GAP_S
from schemas.records import SECOND_US, Activity

VISIT = "visit"
"""The `detail` of a healthy reading while a second person is at the bed."""


@dataclass(frozen=True)
class DefaultSettings:
    rate_hz: int = 20  # a chest turns a 60 GHz echo by less than half a turn in this time
    warm_up_s: int = 16  # two and a half breaths at 12 a minute, after the chest is found
    first_try_s: int = 20  # for the strongest slow movement to show a breath, if there is another
    sustained_s: int = 3  # after this much movement, someone is alive until shown otherwise
    busy_share: float = 0.4  # of the last 15 s; twitches stay below it
    bridge_s: int = 5  # the pauses of someone who is busy are too short to show a breath
    fresh_breath_s: float = 3  # the chest is learned only this soon after a breath, never from a pause
    out_of_bed_s: float = 600


SETTINGS = DefaultSettings()
_BUSY_OVER_S = 15


class DefaultFmcw:
    def __init__(self, setup: Setup) -> None:
        self._setup, self._receiver = setup, Receiver()
        self._watch: _Watch | None = None

    def memory(self) -> Memory:
        return self._watch.memory() if self._watch else self._setup.memory

    def step(self, second: Second) -> Reading:
        sweeps = self._receiver.receive(second)
        if isinstance(sweeps, str):
            return Reading.unknown("fault", sweeps)
        if self._watch is None or sweeps.missed_s > RESTART_AFTER_GAP_S:
            self._watch = _Watch(self._receiver.cells, Setup(self._setup.options, self.memory()))
            sweeps = Sweeps(sweeps.times_s, sweeps.values, 0)
        return self._watch.step(sweeps.thinned(SETTINGS.rate_hz), second.end_us)


class _Watch:
    """One unbroken run of sweeps."""

    def __init__(self, cells: Cells, setup: Setup) -> None:
        self._cells = cells
        self._fixed_bed = self._bed = Bed.of(setup.options.get("bed"), cells)
        self._bed_cells = self._bed.cells(cells) if self._bed else np.ones(cells.size, bool)
        self._allowed_s = setup.options.get("out_of_bed_s", SETTINGS.out_of_bed_s)
        self._left_us: int | None = setup.memory.get("left_us")
        self._movement, self._chest = Movement(), Chest(cells)
        self._vitals = Vitals(setup.memory)
        self._presence = Presence(self._left_us is not None, self._bed.above(cells) if self._bed else None)
        self._bursts: deque[bool] = deque(maxlen=_BUSY_OVER_S)
        self._moving_s = self._quiet_s = self._tried_s = 0
        self._reach = np.ones(cells.size, bool)
        self._lively_s = -np.inf

    def memory(self) -> Memory:
        return self._vitals.memory() | {"left_us": self._left_us if self._presence.out else None}

    def step(self, sweeps: Sweeps, end_us: int) -> Reading:
        if not self._bed_cells.any():
            return Reading.unknown("fault", "none of the radar's cells lies in the bed; check bed and array")
        chest, vitals, presence = self._chest, self._vitals, self._presence
        moving = self._movement.update(sweeps.values, not sweeps.missed_s, chest.power)
        where = Whereabouts.of(moving, self._movement.floor, self._cells, self._bed)
        # With no bed to stay in, the person is whoever moves, unless the chest is being followed.
        moves = where.in_bed or (self._fixed_bed is None and where.outside and not chest.locked)
        disturbed = moves or (presence.out and where.near)
        positions = self._follow_chest(sweeps, moving, disturbed)
        source = chest.source(self._fixed_bed, self._movement.floor) if self._fixed_bed else "own"
        if source == "ghost" or (where.outside and not vitals.is_breathing and self._fixed_bed):
            chest.locked = False  # it may have been on a visitor's ghost
        vitals.push(
            sweeps.times_s,
            positions,
            sweeps.missed_s,
            disturbed,
            source,
            chest.least_noise(self._movement.floor),
        )
        presence.update(
            where,
            sweeps.values.mean(axis=0),
            self._bed_cells,
            vitals.is_breathing and chest.is_active(self._movement.floor),
        )
        if presence.out:
            self._left_us = min(end_us if self._left_us is None else self._left_us, end_us)
        elif presence.confirmed:
            self._left_us = None
        return self._reading(self._state(moves), where, moving, end_us)

    def _follow_chest(self, sweeps: Sweeps, moving: Floats, moves: bool) -> Floats:
        chest, vitals, floor = self._chest, self._vitals, self._movement.floor
        self._tried_s += 1
        if moves:
            chest.disturb(moving > 0)
            self._tried_s = 0
        unproven = vitals.pause_s == np.inf and self._tried_s > SETTINGS.first_try_s
        if (unproven or vitals.machine_only) and chest.try_another(self._fixed_bed, floor):
            vitals.change_source()
            self._tried_s = 0
        if self._fixed_bed is None:
            # What stirred elsewhere while the chest was followed, such as a fan, is not where the person went.
            if chest.locked and chest.cell is not None and vitals.pause_s < SETTINGS.fresh_breath_s:
                self._bed = Bed.about(self._cells.ranges_m[chest.cell])
                self._bed_cells = self._bed.cells(self._cells)
                self._reach = self._bed_cells | (chest.slow < SLOW_SHARE * floor)
            elif moves:
                self._reach = self._reach | (moving > moving.max() / 10)
            if chest.cell is not None and not self._reach[chest.cell]:
                self._reach = self._reach | self._cells.around(chest.cell, 0.2)
        recent = vitals.is_breathing and vitals.pause_s < SETTINGS.fresh_breath_s and not moves
        return chest.follow(sweeps.values, self._fixed_bed, self._reach, floor, recent)

    def _is_busy(self) -> bool:
        return sum(self._bursts) >= SETTINGS.busy_share * _BUSY_OVER_S and self._quiet_s <= SETTINGS.bridge_s

    def _state(self, moves: bool) -> Activity:
        vitals = self._vitals
        patience_s = vitals.breaths.patience_s
        breathing = vitals.pause_s < patience_s + 1
        self._bursts.append(moves)
        self._moving_s, self._quiet_s = (self._moving_s + 1, 0) if moves else (0, self._quiet_s + 1)
        if self._presence.out or (moves and (breathing or self._moving_s >= SETTINGS.sustained_s)):
            self._lively_s = vitals.age_s  # whoever comes into an empty bed has walked there
        if self._presence.out:
            return "motion" if moves else "empty"
        if moves:
            return "motion"
        if breathing or self._is_busy() or vitals.age_s - self._lively_s < patience_s + 6:
            return "still"
        return "unknown" if vitals.age_s < SETTINGS.warm_up_s else "concern"

    def _reading(self, state: Activity, where: Whereabouts, moving: Floats, end_us: int) -> Reading:
        vitals, presence, chest = self._vitals, self._presence, self._chest
        if state == "unknown":
            return Reading.unknown("starting", "warming up")
        if state == "concern" and where.outside and 0 < vitals.depth < VITALS.visible_over_noise:
            return Reading.unknown("blind", "movement by the bed hides the breathing")
        away_s = 0 if self._left_us is None or not presence.out else (end_us - self._left_us) / SECOND_US
        breathing, heart = vitals.breathing, vitals.heart
        if presence.out or state == "motion":
            breathing = heart = Rate(reason="nobody in bed" if presence.out else "moving")
        features = {"noise": vitals.noise, "movement": float(moving.max()) ** 0.5, "out_of_bed_s": away_s}
        features[VISIT] = float(presence.visit)
        if chest.cell is not None and not presence.out:
            features["chest_range_m"] = float(self._cells.ranges_m[chest.cell])
        return Reading(
            state=state,
            detail=VISIT if presence.visit else None,
            quality=1 if presence.out else max(0.3, min(1, vitals.depth / 40)),
            sees_breathing=state != "empty" and not self._is_busy(),
            last_breath_us=None if vitals.pause_s == np.inf else end_us - round(vitals.pause_s * SECOND_US),
            conditions=["out_of_bed"] if 0 < self._allowed_s <= away_s else [],
            breathing=breathing,
            heart=heart,
            features=features,
            waveform=[0.0] * len(vitals.waveform) if presence.out else vitals.waveform,
        )
