"""The stretch of time that a report or an export covers."""

from typing import Annotated

from pydantic import AwareDatetime, Field

from alerting.api.endpoint import Input, UnitFilter
from alerting.api.guard import Problem
from schemas.records import SECOND_US

_LONGEST_H = 92 * 24


class Period(Input):
    start: Annotated[AwareDatetime | None, Field(description="Such as 2030-01-31T22:00:00Z.")] = None
    end: Annotated[AwareDatetime | None, Field(description="By default, now.")] = None
    hours: Annotated[float, Field(gt=0, le=_LONGEST_H, description="The length, when there is no start.")] = (
        12
    )

    def bounds_us(self, now_us: int, longest_days: int = _LONGEST_H // 24) -> tuple[int, int]:
        to_us = round(self.end.timestamp() * SECOND_US) if self.end else now_us + 1
        from_us = round(
            self.start.timestamp() * SECOND_US if self.start else to_us - self.hours * 3600 * SECOND_US
        )
        if not 0 <= from_us < 10**17 or not 0 < to_us - from_us <= longest_days * 86400 * SECOND_US:
            raise Problem(400, f"end must come after start, by at most {longest_days * 24} hours.")
        return from_us, to_us


class UnitPeriod(Period, UnitFilter):
    pass
