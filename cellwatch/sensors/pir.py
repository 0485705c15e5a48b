"""A pyroelectric (PIR) sensor, tapped for its analogue signal."""

from functools import partial

from cellwatch.sensors.registration import AdapterKind, DemoCell, Sensor, deferred
from ingest.files import pir
from ingest.infrared.bridge import read_boards
from ingest.serial_config import SerialConfig
from processors.infrared.methods import PIR_METHODS

SENSOR = Sensor(
    name="pir",
    methods=PIR_METHODS,
    adapters={"pir-serial": AdapterKind(SerialConfig, partial(read_boards, "pir"))},
    read=pir.read,
    simulator=deferred("cellwatch.simulator.infrared.board:PIR"),
    demo=(DemoCell("C-302", "sleeper", "pir-serial"),),
    evaluate=deferred("cellwatch.evaluation.infrared.suite:pir_scores"),
    train=partial(deferred("cellwatch.training.infrared.models:train"), "pir"),
)
