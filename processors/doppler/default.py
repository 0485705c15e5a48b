"""The default Doppler method: the breath detector, behind checks of the input."""

from dataclasses import replace

from processors.breath.detector import Detector
from processors.doppler.channels import Checks, Overdrive, is_two_gain
from processors.doppler.front_end import FrontEnd
from processors.doppler.vibration import FEWEST_SAMPLES, Vibration
from processors.dsp.repeats import Repeats
from processors.processor import Memory, Reading, Second, Setup
from processors.together import Work, alone
from processors.track import RESTART_AFTER_GAP_S

_OVERDRIVEN = Reading.unknown(
    "blind", "the signal fills the converter: someone moves close by, or the gain is too high"
)


class DefaultDoppler:
    def __init__(self, setup: Setup) -> None:
        self._setup, self._checks, self._repeats = setup, Checks(), Repeats()
        self._detector, self._overdrive = Detector(setup), Overdrive()
        self._front_end: FrontEnd | None = None
        self._vibration: Vibration | None = None
        self._skipped_s = 0

    def memory(self) -> Memory:
        return self._detector.memory()

    def step(self, second: Second) -> Reading:
        return alone(self.work(second))

    def work(self, second: Second) -> Work[Reading]:
        checked = yield from self._checks.work(second)
        self._skipped_s += second.missed_s
        if isinstance(checked, str) or self._repeats.is_repeat(checked.samples):
            self._skipped_s += 1
            return Reading.unknown(
                "fault", checked if isinstance(checked, str) else "the sensor repeats old samples"
            )
        second, missed_s, self._skipped_s = checked, self._skipped_s, 0
        if missed_s > RESTART_AFTER_GAP_S:
            self._detector = Detector(replace(self._setup, memory=self.memory()))
        self._front_end = self._front_end or FrontEnd(second.channels)
        if not self._vibration and len(second.times_s) >= FEWEST_SAMPLES and not is_two_gain(second.channels):
            self._vibration = Vibration()
        values = yield from self._front_end.work(second.samples)
        vibration = self._vibration.push(second) if self._vibration else None
        reading = yield from self._detector.work(
            second.end_us, second.times_s, values, not missed_s, vibration
        )
        # The model knows no unit. Until it has seen life, a walker who is too quick for the sampling is noise to it.
        has_seen_nobody = reading.state == "concern" and reading.last_breath_us is None
        return _OVERDRIVEN if has_seen_nobody and self._overdrive.push(second.samples) else reading
