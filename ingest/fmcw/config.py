"""The site-file keys that FMCW radars share."""

from itertools import pairwise
from typing import Annotated, Any, Literal, Self

from pydantic import AfterValidator, Field, model_validator

from ingest.adapter import SensorConfig
from schemas.sections import Name, Section

Metres = Annotated[float, Field(gt=0, le=100)]


def _rising(values: tuple[float, ...]) -> tuple[float, ...]:
    if any(after <= before for before, after in pairwise(values)):
        raise ValueError("write the smaller number first")
    return values


Span = Annotated[tuple[Metres, Metres], AfterValidator(_rising)]


class Fan(Section):
    """Evenly spaced beams, symmetric about straight ahead."""

    beams: Annotated[int, Field(ge=1, le=37)]
    step_deg: Annotated[float, Field(ge=1, le=60)]

    @model_validator(mode="after")
    def _points_forward(self) -> Self:
        if self.angles_deg()[-1] > 70:
            raise ValueError("the outer beams must lie within 70 degrees of straight ahead")
        return self

    def angles_deg(self) -> list[float]:
        return [(beam - (self.beams - 1) / 2) * self.step_deg for beam in range(self.beams)]


class Array(Section):
    """Where the antennas are, and the cells to form from them. x runs along the bed, y across it."""

    layout: Literal["cross", "line"] = "cross"
    spacing_m: Annotated[float, Field(gt=0, le=1)] = 0.03
    antennas: dict[int, tuple[float, float]] = Field(default_factory=dict)
    along: Fan = Fan(beams=7, step_deg=12)
    across: Fan = Fan(beams=5, step_deg=16)
    ranges_m: Span = (1.0, 3.05)
    range_step_m: Annotated[float, Field(ge=0.01, le=2)] = 0.12
    range_offset_m: float = 0

    @model_validator(mode="after")
    def _fits_in_a_record(self) -> Self:
        bins = (self.ranges_m[1] - self.ranges_m[0]) / self.range_step_m + 1
        if (cells := int(bins) * self.along.beams * self.across.beams) > 3000:
            raise ValueError(f"{cells} cells are too many for the bus. Keep beams times range bins to 3000")
        return self


class Bed(Section):
    distance_m: Metres = 2.3
    length_m: Metres = 2.0
    width_m: Metres = 0.9
    centre_m: tuple[float, float] = (0, 0)


class Sweep(Section):
    """The sound-card radar's ramp. A WAV stream says nothing about it."""

    start_ghz: Annotated[float, Field(gt=0)] = 2.315
    bandwidth_mhz: Annotated[float, Field(ge=10, le=10_000)] = 221
    chirp_ms: Annotated[float, Field(ge=2, le=120)] = 20
    farthest_m: Annotated[float, Field(ge=2, le=100)] = 14
    range_offset_m: float = 0


class FmcwConfig(SensorConfig):
    bed: Bed | None = None
    out_of_bed_s: Annotated[float, Field(ge=0)] = 600
    rooms: dict[Name, Span] = Field(default_factory=dict)
    walls_m: list[Metres] = Field(default_factory=list)

    def processor_options(self) -> dict[str, Any]:
        own = self.model_dump(include={"bed", "out_of_bed_s", "rooms", "walls_m"})
        return super().processor_options() | own
