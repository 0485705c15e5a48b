"""Methods that cut the signal into single stretches of the band."""

from collections import deque
from statistics import median

import numpy as np
import scipy

from processors.dsp.hmm import GaussianHmm
from processors.dsp.next_breath import NextBreath
from processors.processor import Floats
from processors.rfid.published.frame import Verdict
from processors.rfid.published.signals import RATE_HZ, Signals

_STEP_HZ = 10
_SHORTEST_STEPS = 2


def _despiked(values: Floats) -> Floats:
    for _ in range(2):
        values = scipy.signal.savgol_filter(values, 15, 3, mode="nearest")
    return values


def _rate_bpm(times_s: deque[float]) -> float | None:
    return 60 * (len(times_s) - 1) / (times_s[-1] - times_s[0]) if len(times_s) > 2 else None


class HmmSegments:
    """Two hidden states, stretched and at rest, on zeta and both velocities. It filters forwards only."""

    def __init__(self, training: Signals) -> None:
        self._model = GaussianHmm.fit([self._observed(training, training.length_s - 1)], 2, rounds=5)
        apart = self._model.means[1] - self._model.means[0]
        self._separability = float((apart**2 / self._model.variances.sum(axis=0)).sum())
        self._belief: Floats | None = None
        self._stretched, self._held, self.now_s = False, 0, 0.0
        self.starts_s: deque[float] = deque(maxlen=6)

    @staticmethod
    def _observed(signals: Signals, length_s: float) -> Floats:
        """Half a second late, where the smoothing has both sides to go by."""
        rows = np.column_stack(
            (-_despiked(signals.power_db(length_s + 1)), signals.velocities_m_s(length_s + 1))
        )
        return rows[RATE_HZ // 2 : -RATE_HZ // 2 : RATE_HZ // _STEP_HZ]

    def step(self, signals: Signals) -> Verdict:
        still = []
        for row in self._observed(signals, 1):
            self._belief = self._model.filter(self._belief, row)
            self.now_s, self._held = self.now_s + 1 / _STEP_HZ, self._held + 1
            turns = self._held >= _SHORTEST_STEPS and self._belief[int(self._stretched)] < 0.3
            if turns:
                self._stretched, self._held = not self._stretched, 0
                if self._stretched:
                    self.starts_s.append(self.now_s)
            still.append(not turns)
        return Verdict(still, _rate_bpm(self.starts_s), features={"separability": self._separability})


class Interbreath:
    """Predicts each interval between the segments' starts, and gives the prediction as the rate."""

    def __init__(self, training: Signals) -> None:
        self._segments, self._next = HmmSegments(training), NextBreath(adaptive=True)
        self._intervals_s: deque[float] = deque(maxlen=15)
        self._seen_s = 0.0

    def step(self, signals: Signals) -> Verdict:
        verdict = self._segments.step(signals)
        for start_s in [time_s for time_s in self._segments.starts_s if time_s > self._seen_s]:
            self._intervals_s.append(start_s - self._seen_s)
            self._seen_s = start_s
            # A plateau far shorter than its neighbours is part of one of them.
            if start_s - (self._next.last_s or 0) > 0.5 * median(self._intervals_s):
                self._next.add(start_s)
        forecast = self._next.forecast
        return Verdict(
            verdict.still,
            60 / forecast.wait_s() if forecast else None,
            features=self._next.features(self._segments.now_s),
        )


class PowerVelocity:
    """Counts breaths by the peaks of zeta, and times each stretch by how power and velocity change together."""

    def __init__(self, training: Signals) -> None:
        self._prominence = 1.5 * float(_despiked(training.power_db(20)).std())
        self._peaks_s: deque[float] = deque(maxlen=6)
        self._now_s, self._features = 0, dict[str, float]()

    def step(self, signals: Signals) -> Verdict:
        self._now_s += 1
        zeta = -_despiked(signals.power_db(10))
        found = False
        for top in scipy.signal.find_peaks(zeta, prominence=self._prominence)[0].tolist():
            time_s = self._now_s + (top - len(zeta)) / RATE_HZ
            if top > 2 * RATE_HZ and time_s > (self._peaks_s[-1] + 0.7 if self._peaks_s else -2):
                self._peaks_s.append(time_s)
                steepest = top - RATE_HZ + int(np.diff(zeta[top - RATE_HZ : top]).argmax())
                self._time_stretch(zeta, signals.velocities_m_s(10), steepest)
                found = True
        return Verdict([not found], _rate_bpm(self._peaks_s), features=self._features)

    def _time_stretch(self, zeta: Floats, velocities: Floats, steepest: int) -> None:
        def rolling(values: Floats) -> Floats:
            return np.convolve(values, np.full(RATE_HZ // 2, 2 / RATE_HZ), "same")

        power, velocity = np.diff(zeta), np.diff(_despiked(velocities[:, int(velocities[:, 1].any())]))
        power, velocity = power - rolling(power), velocity - rolling(velocity)
        together = rolling(power * velocity) / (np.sqrt(rolling(power**2) * rolling(velocity**2)) + 1e-12)
        bends = np.diff(rolling(np.sqrt(rolling(together**2))), 2)
        edges = np.flatnonzero(np.diff(np.sign(bends))) + 2
        if 0 < (after := int(edges.searchsorted(steepest))) < len(edges):
            self._features = {"stretch_s": float(edges[after] - edges[after - 1]) / RATE_HZ}
