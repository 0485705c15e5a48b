"""The site file: one building's cells, sensors and routes."""

from functools import cache
from pathlib import Path
from typing import Annotated, Any, Literal, Self

from pydantic import AfterValidator, Field, PlainValidator, ValidationError, ValidationInfo, model_validator

from alerting.config import JOURNAL_FILE, Alarms, AnyRoute, Config, Rounds, Web
from alerting.standby.section import StandbySection
from cellwatch import sensors
from cellwatch.analysis.calibration import read_calibration
from cellwatch.archive.reader import ArchiveReader
from cellwatch.archive.section import ArchiveSection
from cellwatch.archive.setup import CellSetup
from cellwatch.bus.cluster import Kafka
from cellwatch.sensors.registration import Sensor
from cellwatch.site.errors import explain, suggest
from cellwatch.site.text import parse
from ingest.adapter import SensorConfig
from ingest.mqtt.doors import DoorConfig
from processors.agents.stages import CellPlan, SensorPlan
from processors.processor import Setup
from schemas.errors import InputError
from schemas.profiles import PROFILES
from schemas.sections import Name, Section, SitePath

EXTERNAL = "external"


def _one_of(what: str, value: object, choices: list[str]) -> str:
    if not isinstance(value, str) or value not in choices:
        found = f"{what} is missing" if value is None else f"unknown {what} {value!r}"
        raise ValueError(f"{found}. {suggest(str(value), choices)}")
    return value


class ExternalConfig(SensorConfig):
    """A sensor whose frames something else publishes: `cellwatch replay`, or an adapter of the site's own."""

    sensor: Annotated[str, AfterValidator(lambda name: _one_of("sensor", name, list(sensors.NAMES)))]


@cache
def _external_config(sensor: str) -> type[SensorConfig]:
    """It also takes the keys that the sensor's methods do, such as where the bed is."""
    return type("ExternalConfig", (ExternalConfig, sensors.get(sensor).config), {})


@cache
def _sensors_by_adapter() -> dict[str, Sensor]:
    return {kind: sensor for sensor in sensors.every() for kind in sensor.adapters}


def sensor_of(config: SensorConfig) -> Sensor:
    return (
        sensors.get(config.sensor)
        if isinstance(config, ExternalConfig)
        else _sensors_by_adapter()[config.kind]
    )


def plan_of(config: SensorConfig) -> SensorPlan:
    """Raises InputError for a calibration that cannot be used."""
    sensor, options = sensor_of(config), config.processor_options()
    method, memory = sensor.method(config.method), None
    if config.calibration:
        memory = read_calibration(config.calibration, sensor.name, config.method, method, Setup(options))
    return SensorPlan(sensor.name, config.method, method, options, memory)


def _sensor_config(table: Any, info: ValidationInfo) -> SensorConfig:
    if not isinstance(table, dict):
        raise ValueError("a sensor is a table. Start it with [[cells.sensors]]")
    kind = _one_of("kind", table.get("kind"), [*_sensors_by_adapter(), EXTERNAL])
    if kind == EXTERNAL:
        model = _external_config(table["sensor"]) if table.get("sensor") in sensors.NAMES else ExternalConfig
    else:
        model = _sensors_by_adapter()[kind].adapters[kind].config
    config: SensorConfig = model.model_validate(table, context=info.context)
    _one_of("method", config.method, list(sensor_of(config).methods))
    return config


def _refuse_repeats(what: str, owners: list[tuple[str, str]], hint: str) -> None:
    seen: dict[str, str] = {}
    for owner, value in owners:
        if value in seen:
            raise ValueError(f"{seen[value]} and {owner} both have {what}{value}. {hint}")
        seen[value] = owner


class SiteSection(Section):
    name: Annotated[str, Field(min_length=1)]
    data_dir: SitePath = Field(Path("var"), validate_default=True)
    workers: Annotated[int, Field(ge=1, le=256, strict=True)] = 1
    spool_mb: Annotated[int, Field(ge=0, strict=True)] = 500
    log_format: Literal["text", "json"] = "text"


class Cell(Section):
    id: Name
    unit: Name | None = None
    ingest_host: Name | None = None
    profile: Annotated[str, AfterValidator(lambda name: _one_of("profile", name, list(PROFILES)))] = (
        "standard"
    )
    sensors: Annotated[list[Annotated[SensorConfig, PlainValidator(_sensor_config)]], Field(min_length=1)]
    door: DoorConfig | None = None

    @model_validator(mode="after")
    def _can_show_life(self) -> Self:
        if not any(sensor_of(config).shows_life for config in self.sensors):
            raise ValueError(
                "its modules report only presence or rates, which show no breath. Add a sensor that does"
            )
        return self

    @model_validator(mode="after")
    def _distinct_sensors(self) -> Self:
        ids = [(f"sensor {number}", repr(sensor.id)) for number, sensor in enumerate(self.sensors, 1)]
        _refuse_repeats("the id ", ids, "Give each sensor of a cell its own id")
        return self


class Site(Section):
    site: SiteSection
    web: Web = Web()
    kafka: Kafka = Kafka()
    cells: Annotated[list[Cell], Field(min_length=1)]
    routes: list[AnyRoute] = Field(default_factory=list)
    alarms: Alarms = Alarms()
    rounds: Rounds | None = None
    archive: ArchiveSection | None = None
    standby: StandbySection | None = None

    @model_validator(mode="after")
    def _one_broker_for_all_hosts(self) -> Self:
        if self.standby and not self.kafka.bootstrap:
            raise ValueError("[standby] needs a Kafka that every host reaches. Name it in kafka.bootstrap")
        return self

    @model_validator(mode="after")
    def _one_host_for_a_device(self) -> Self:
        pinned: dict[tuple[str, str], Cell] = {}
        for cell in self.cells:
            if cell.ingest_host and not self.standby:
                raise ValueError(f"cell {cell.id} has an ingest_host, which has no effect without [standby]")
            for sensor in cell.sensors if cell.ingest_host else ():
                other = pinned.setdefault((sensor.kind, sensor.device()), cell)
                if other.ingest_host != cell.ingest_host and sensor.kind != EXTERNAL and sensor.device():
                    raise ValueError(
                        f"cells {other.id} and {cell.id} share a device. Give them one ingest_host"
                    )
        return self

    @model_validator(mode="after")
    def _distinct_cells(self) -> Self:
        ids = [(f"cells[{number}]", repr(cell.id)) for number, cell in enumerate(self.cells, 1)]
        _refuse_repeats("the id ", ids, "Give each cell its own id")
        claims = [(f"{c.id}/{s.id}", claim) for c in self.cells for s in c.sensors for claim in s.claims()]
        claims += [(f"the door of {c.id}", c.door.claim()) for c in self.cells if c.door]
        _refuse_repeats("", claims, "One device must not stand for two sensors")
        return self

    def plans(self) -> dict[str, CellPlan]:
        return {
            cell.id: CellPlan(cell.profile, {s.id: plan_of(s) for s in cell.sensors}) for cell in self.cells
        }

    def try_methods(self) -> None:
        """Raises InputError for what only a processor can find, such as a bad model file."""
        for cell in self.plans().values():
            for sensor in cell.sensors.values():
                sensor.method(Setup(sensor.options))

    def alerting(self) -> Config:
        units = {cell.id: cell.unit for cell in self.cells}
        site, archive = self.site, self.archive_reader() if self.archive else None
        return Config(
            site.name,
            site.data_dir,
            units,
            self.web,
            self.routes,
            self.alarms,
            self.rounds,
            tuple(sensor.name for sensor in sensors.every() if sensor.sees_bed),
            archive,
        )

    def setups(self) -> dict[str, CellSetup]:
        plans = self.plans()
        return {cell.id: CellSetup.of(self.site.name, cell.unit, plans[cell.id]) for cell in self.cells}

    def archive_reader(self) -> ArchiveReader:
        if self.archive is None:
            raise InputError("the site keeps no archive. Add [archive] to the site file")
        data_dir = self.site.data_dir
        return ArchiveReader(
            self.archive, self.archive.folder or data_dir / "archive", data_dir / JOURNAL_FILE
        )


def load(path: Path) -> Site:
    """Raises InputError with the key, the cause and a hint for each mistake."""
    document = parse(path)
    try:
        return Site.model_validate(document, context={"folder": path.absolute().parent})
    except ValidationError as error:
        raise InputError(explain(path, document, error)) from None


def data_dir_of(path: Path) -> Path:
    """Needs no more of the file than `[site]`, so that a mistake among the cells fails no probe."""
    try:
        section = parse(path).get("site")
        return SiteSection.model_validate(section, context={"folder": path.absolute().parent}).data_dir
    except ValidationError:
        return load(path).site.data_dir
