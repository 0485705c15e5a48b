"""A cell's settings in a form that outlives the site file, and what a what-if run may change in them."""

import hashlib
import json
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import asdict, dataclass
from importlib.metadata import version
from pathlib import Path
from typing import Any

from pydantic import BaseModel, ValidationError

from cellwatch import sensors
from cellwatch.analysis.calibration import read_calibration
from processors.agents.stages import CellPlan, SensorPlan
from processors.cell.settings import SETTINGS
from processors.processor import Setup
from schemas.errors import InputError
from schemas.profiles import PROFILES


class SensorSetup(BaseModel):
    """No address or login is in it: a black box leaves the site."""

    kind: str
    method: str
    options: dict[str, Any] = {}
    model_sha256: str | None = None
    calibration: dict[str, Any] | None = None

    @classmethod
    def of(cls, plan: SensorPlan) -> "SensorSetup":
        return cls(
            kind=plan.kind,
            method=plan.method_name,
            options=dict(plan.options),
            model_sha256=_digest(plan.options),
            calibration=plan.calibration,
        )

    def differences(self, other: "SensorSetup") -> Iterator[str]:
        """In words: what this has, and what the other has instead."""

        def keys(setup: SensorSetup) -> dict[str, Any]:
            plain = setup.model_dump(mode="json")
            return {"method": setup.method, **plain["options"], "model": setup.model_sha256}

        mine, theirs = keys(self), keys(other)
        for key, value in mine.items():
            if value != theirs.get(key):
                yield f"{key} = {json.dumps(value)}, but it is {json.dumps(theirs.get(key))}"
        if self.calibration != other.calibration:
            yield f"{'a' if self.calibration else 'no'} calibration, but that differs"


class CellSetup(BaseModel):
    release: str
    site: str
    unit: str | None
    profile: str
    sensors: dict[str, SensorSetup]
    profiles: dict[str, dict[str, Any]]
    thresholds: dict[str, float]

    @classmethod
    def of(cls, site: str, unit: str | None, plan: CellPlan) -> "CellSetup":
        return cls(
            release=version("cellwatch"),
            site=site,
            unit=unit,
            profile=plan.profile,
            sensors={name: SensorSetup.of(sensor) for name, sensor in plan.sensors.items()},
            profiles={name: asdict(profile) for name, profile in PROFILES.items()},
            thresholds=asdict(SETTINGS),
        )

    @classmethod
    def parse(cls, text: str) -> "CellSetup":
        try:
            return cls.model_validate_json(text)
        except ValidationError:
            raise InputError("the recorded settings cannot be read") from None


def _digest(options: Mapping[str, Any]) -> str | None:
    try:
        return hashlib.sha256(Path(options["model"]).read_bytes()).hexdigest()
    except (KeyError, OSError):
        return None


@dataclass(frozen=True)
class Change:
    """What is None stays as it was."""

    profile: str | None = None
    method: str | None = None
    model: Path | None = None
    calibration: Path | None = None
    sensor: str | None = None
    """The kind of sensor that the last three are for; by default, every one that has the method."""

    def plan(self, setup: CellSetup) -> CellPlan:
        """Raises InputError for a method, model or calibration that cannot be used."""
        if (profile := self.profile or setup.profile) not in PROFILES:
            raise InputError(f"the recorded profile {profile!r} is unknown. Choose one with --profile")
        return CellPlan(profile, {name: self.sensor_plan(own) for name, own in setup.sensors.items()})

    def check(self, setups: Iterable[CellSetup]) -> None:
        """Raises InputError for a change that no sensor would feel, which would pass for a harmless one."""
        present = [own for setup in setups for own in setup.sensors.values()]
        touched = {own.kind for own in present if self._touches(own)}
        if present and not touched:
            kinds = sorted({own.kind for own in present})
            choices = "; ".join(f"{kind} has {', '.join(sensors.get(kind).methods)}" for kind in kinds)
            raise InputError(f"--sensor and --method match none of the sensors: {choices}")
        if len(touched) > 1 and (self.model or self.calibration):
            raise InputError(
                f"a model or calibration is for one kind of sensor. Give --sensor {'|'.join(sorted(touched))}"
            )

    def _touches(self, own: SensorSetup) -> bool:
        return self.sensor in (None, own.kind) and self.method in (None, *sensors.get(own.kind).methods)

    def sensor_plan(self, own: SensorSetup) -> SensorPlan:
        change = self if self._touches(own) else Change()
        name, options, memory = change.method or own.method, dict(own.options), own.calibration
        method = sensors.get(own.kind).method(name)
        if name != own.method:  # these were made for the other method
            options.pop("model", None)
            memory = None
        if change.model:
            options["model"] = change.model
        elif "model" in options:
            options["model"] = Path(options["model"])
            if _digest(options) != own.model_sha256:
                raise InputError(
                    f"the model {options['model']} is missing or has changed. Give the one with the SHA-256"
                    f" {own.model_sha256} as --model"
                )
        if change.calibration:
            memory = read_calibration(change.calibration, own.kind, name, method, Setup(options))
        method(Setup(options))
        return SensorPlan(own.kind, name, method, options, memory)
