"""The default FMCW method: follows one chest in one bed, and tells leaving it from ceasing to breathe in it."""

from dataclasses import dataclass, replace

import numpy as np

from processors.breath.detector import Detector
from processors.breath.features import SLOW_HZ
from processors.dsp.repeats import Repeats
from processors.fmcw.cells import Bed, Cells, Complexes
from processors.fmcw.chest import SLOW_SHARE, Chest
from processors.fmcw.claims import Claims
from processors.fmcw.company import Company
from processors.fmcw.movement import Movement
from processors.fmcw.presence import Presence
from processors.fmcw.sweeps import Receiver, Sweeps
from processors.fmcw.whereabouts import Whereabouts
from processors.processor import Floats, Memory, Rate, Reading, Second, Setup
from processors.together import Work, alone
from processors.track import RESTART_AFTER_GAP_S
from schemas.records import SECOND_US, Activity

VISIT = "visit"
"""The `detail` of a healthy reading while a second person is at the bed."""


@dataclass(frozen=True)
class DefaultSettings:
    rate_hz: int = 20  # a chest turns a 60 GHz echo by less than half a turn in this time
    first_try_s: int = 20  # for the strongest slow movement to show a breath, if there is another
    machine_after_s: int = 20  # of a pause; by then the last breath has left the cell's power
    machine_share: float = 0.5  # a cell that keeps this of its power in a pause holds a machine
    reach_share: float = 0.1  # of a movement's strongest cell: the person may be in any that moved so much
    settled_s: int = 4  # after a movement, before a breath can have been seen
    faint_s: int = 12  # the same, before breathing that is likely but not beyond doubt counts
    company_holds_s: int = 9  # after the last breath; from then on a visitor's movement holds no alarm back
    reach_m: float = 0.2
    out_of_bed_s: float = 600


SETTINGS = DefaultSettings()
_MOVING, _NO_BREATHING, _NOBODY = (
    Rate(reason=why) for why in ("moving", "no breathing seen", "nobody in bed")
)


class DefaultFmcw:
    def __init__(self, setup: Setup) -> None:
        self._setup, self._receiver, self._repeats = setup, Receiver(), Repeats()
        self._watch: _Watch | None = None
        Detector(setup)  # refuses a bad model file at once

    def memory(self) -> Memory:
        return self._watch.memory() if self._watch else self._setup.memory

    def step(self, second: Second) -> Reading:
        return alone(self.work(second))

    def work(self, second: Second) -> Work[Reading]:
        sweeps = self._receiver.receive(second)
        if isinstance(sweeps, str):
            return Reading.unknown("fault", sweeps)
        if self._repeats.is_repeat(second.samples):
            return Reading.unknown("fault", "the sensor repeats old samples")
        if self._watch is None or sweeps.missed_s > RESTART_AFTER_GAP_S:
            self._watch = _Watch(self._receiver.cells, Setup(self._setup.options, self.memory()))
            sweeps = Sweeps(sweeps.times_s, sweeps.values, 0)
        return (yield from self._watch.work(sweeps.thinned(SETTINGS.rate_hz), second.end_us))


class _Watch:
    """One unbroken run of sweeps."""

    def __init__(self, cells: Cells, setup: Setup) -> None:
        self._cells = cells
        self._fixed_bed = self._bed = Bed.of(setup.options.get("bed"), cells)
        self._bed_cells = self._bed.cells(cells) if self._bed else np.ones(cells.size, bool)
        self._allowed_s = setup.options.get("out_of_bed_s", SETTINGS.out_of_bed_s)
        self._left_us: int | None = setup.memory.get("left_us")
        self._movement, self._chest, self._detector = Movement(), Chest(cells), Detector(setup)
        self._presence = Presence(self._left_us is not None, self._bed.above(cells) if self._bed else None)
        self._reach = np.ones(cells.size, bool)
        self._claims, self._company = Claims(), Company(cells)
        self._is_ghost, self._tried_s = False, 0
        self._still_s = SETTINGS.settled_s

    def memory(self) -> Memory:
        return self._detector.memory() | {"left_us": self._left_us if self._presence.out else None}

    def work(self, sweeps: Sweeps, end_us: int) -> Work[Reading]:
        if not self._bed_cells.any():
            return Reading.unknown("fault", "none of the radar's cells lies in the bed; check bed and array")
        chest, detector, presence = self._chest, self._detector, self._presence
        moving = self._movement.update(sweeps.values, not sweeps.missed_s, chest.power)
        if not detector.is_moving and not (moving * ~chest.own_cells()).any():
            moving = 0 * moving  # a deep breath is rough too; in the chest's own cells the detector decides
        where = Whereabouts.of(moving, self._movement.floor, self._cells, self._bed)
        # With no bed to stay in, the person is whoever moves, unless the chest is being followed.
        moves = where.in_bed or (self._fixed_bed is None and where.outside and not chest.locked)
        self._company.update(where)
        echo = self._follow_chest(sweeps, moving, moves or (presence.out and where.near))
        if where.near and not where.in_bed:
            detector.pause.doubt_movement()
        reading = yield from detector.work(end_us, sweeps.times_s, echo, not sweeps.missed_s)
        reading = self._of_the_patient(reading, where, moves, end_us)
        self._still_s = 0 if moves else self._still_s + 1
        is_breathing = self._is_breathing() and not self._is_ghost and chest.is_active(self._movement.floor)
        presence.update(where, sweeps.values.mean(axis=0), self._bed_cells, is_breathing)
        if presence.out:
            self._left_us = min(end_us if self._left_us is None else self._left_us, end_us)
        elif presence.confirmed:
            self._left_us = None
        return self._in_bed_or_out(reading, moves, float(moving.max()) ** 0.5, end_us)

    def _is_breathing(self) -> bool:
        """Plainly, and since the last movement. A faint chest in an occupied bed takes longer to show."""
        detector = self._detector
        is_due = self._presence.confirmed and self._tried_s >= SETTINGS.faint_s
        is_plain = detector.pause.is_clear or (
            is_due and detector.is_breathing and detector.pause.seconds < SETTINGS.settled_s
        )
        return is_plain and self._still_s >= SETTINGS.settled_s

    def _is_noise(self) -> bool:
        return self._chest.is_noise(self._movement.floor, self._movement.noise)

    def _follow_chest(self, sweeps: Sweeps, moving: Floats, moves: bool) -> Complexes:
        chest, pause, floor = self._chest, self._detector.pause, self._movement.floor
        self._tried_s += 1
        if moves:
            chest.disturb(moving > 0)
            self._tried_s = 0
        if chest.cell is not None and not pause.is_alive and self._tried_s > SETTINGS.first_try_s:
            is_machine = (
                pause.seconds > SETTINGS.machine_after_s
                and chest.slow[chest.cell] > SETTINGS.machine_share * chest.power > 0
            )
            if (pause.last_breath_us is None or is_machine) and chest.try_another(self._fixed_bed, floor):
                self._tried_s = 0
        breathing = self._is_breathing() and not moves and not self._is_noise()
        if self._fixed_bed is None:
            # What moved elsewhere while the chest was followed, such as a fan, is not where the person went.
            if chest.locked and chest.cell is not None and breathing:
                self._bed = Bed.about(self._cells.ranges_m[chest.cell])
                self._bed_cells = self._bed.cells(self._cells)
                self._reach = self._bed_cells | (chest.slow < SLOW_SHARE * floor)
            elif moves:
                self._reach = self._reach | (moving > SETTINGS.reach_share * moving.max())
            if chest.cell is not None and not self._reach[chest.cell]:
                self._reach = self._reach | self._cells.around(chest.cell, SETTINGS.reach_m)
        reach = self._reach & ~self._company.over
        return chest.follow(sweeps.values, self._fixed_bed, reach, floor, breathing)

    def _of_the_patient(self, reading: Reading, where: Whereabouts, moves: bool, end_us: int) -> Reading:
        """Leaves out the life that may be noise, or someone else's: a visitor's, or the next sleeper's."""
        chest, claims, company, floor = self._chest, self._claims, self._company, self._movement.floor
        source = chest.source(self._fixed_bed, floor) if self._fixed_bed else "own"
        if source == "ghost" or (where.outside and not self._detector.is_breathing and self._fixed_bed):
            chest.locked = False
        if moves and self._fixed_bed:
            company.see_movement(chest.scores(self._fixed_bed))
        elif self._fixed_bed and chest.cell is not None and chest.is_active(floor) and not where.strongest:
            company.see_chest(chest.cell)
        self._is_ghost = source == "ghost" or (self._is_ghost and not moves and source != "own")
        is_nobody = self._is_ghost or (not moves and self._is_noise())
        in_doubt = is_nobody or company.is_leaning
        if self._is_ghost:
            claims.revoke()
        elif moves or source == "own":
            claims.confirm()
        claims.weigh(reading.last_breath_us, end_us, in_doubt)
        if reading.health != "ok":
            return reading
        reading = replace(reading, last_breath_us=claims.last_breath_us)
        is_visitor = company.is_leaning or (company.is_present and reading.state == "motion" and not moves)
        is_due = end_us - (claims.last_breath_us or 0) >= SETTINGS.company_holds_s * SECOND_US
        if is_nobody or (is_visitor and is_due):
            return replace(reading, state="concern", breathing=_NO_BREATHING, heart=_NO_BREATHING)
        if (moves and (not company.is_present or self._detector.pause.is_alive)) or company.is_leaning:
            return replace(reading, state="motion", breathing=_MOVING, heart=_MOVING)
        return reading

    def _in_bed_or_out(self, reading: Reading, moves: bool, movement: float, end_us: int) -> Reading:
        presence, cell = self._presence, self._chest.cell
        away_s = 0 if self._left_us is None or not presence.out else (end_us - self._left_us) / SECOND_US
        if presence.out:
            state: Activity = "motion" if moves else "empty"
            reading = Reading(
                state=state, quality=1, breathing=_NOBODY, heart=_NOBODY, waveform=[0.0] * SLOW_HZ
            )
        elif reading.health != "ok":
            return reading
        features = reading.features | {
            "movement": movement,
            "out_of_bed_s": away_s,
            VISIT: float(presence.visit),
        }
        if cell is not None and not presence.out:
            features["chest_range_m"] = float(self._cells.ranges_m[cell])
        conditions = ["out_of_bed"] if 0 < self._allowed_s <= away_s else []
        return replace(
            reading, detail=VISIT if presence.visit else None, conditions=conditions, features=features
        )
