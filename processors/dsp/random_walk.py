"""A Kalman filter for a quantity that wanders."""


class RandomWalk:
    """`wander` is the variance that each step adds, as a share of a measurement's."""

    def __init__(self, wander: float) -> None:
        self._wander = wander
        self._value: float | None = None
        self._variance = 1.0

    def push(self, measured: float) -> float:
        if self._value is None:
            self._value = measured
        else:
            variance = self._variance + self._wander
            self._variance = variance / (variance + 1)
            self._value += self._variance * (measured - self._value)
        return self._value
