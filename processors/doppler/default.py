"""The default Doppler method: the breath detector, behind checks of the input."""

from dataclasses import replace

from processors.breath.detector import Detector
from processors.doppler.channels import Checks, is_two_gain
from processors.doppler.front_end import FrontEnd
from processors.doppler.vibration import FEWEST_SAMPLES, Vibration
from processors.dsp.repeats import Repeats
from processors.processor import Memory, Reading, Second, Setup
from processors.together import Work, alone
from processors.track import RESTART_AFTER_GAP_S


class DefaultDoppler:
    def __init__(self, setup: Setup) -> None:
        self._setup, self._checks, self._repeats = setup, Checks(), Repeats()
        self._detector = Detector(setup)
        self._front_end: FrontEnd | None = None
        self._vibration: Vibration | None = None
        self._skipped_s = 0

    def memory(self) -> Memory:
        return self._detector.memory()

    def step(self, second: Second) -> Reading:
        return alone(self.work(second))

    def work(self, second: Second) -> Work[Reading]:
        checked = self._checks.check(second)
        self._skipped_s += second.missed_s
        if isinstance(checked, str) or self._repeats.is_repeat(checked.second.samples):
            self._skipped_s += 1
            return Reading.unknown(
                "fault", checked if isinstance(checked, str) else "the sensor repeats old samples"
            )
        second, missed_s, self._skipped_s = checked.second, self._skipped_s, 0
        if missed_s > RESTART_AFTER_GAP_S:
            self._detector = Detector(replace(self._setup, memory=self.memory()))
        self._front_end = self._front_end or FrontEnd(second.channels)
        if not self._vibration and len(second.times_s) >= FEWEST_SAMPLES and not is_two_gain(second.channels):
            self._vibration = Vibration()
        values = self._front_end.push(second.samples)
        vibration = self._vibration.push(second) if self._vibration else None
        return (
            yield from self._detector.work(second.end_us, second.times_s, values, not missed_s, vibration)
        )
