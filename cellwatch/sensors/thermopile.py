"""A thermopile array of any size, such as the Grid-EYE, MLX90640 or D6T."""

from functools import partial

from cellwatch.sensors.registration import AdapterKind, DemoCell, Sensor, deferred
from ingest.files import thermopile
from ingest.infrared.bridge import read_boards
from ingest.serial_config import SerialConfig
from processors.infrared.methods import THERMOPILE_METHODS

SENSOR = Sensor(
    name="thermopile",
    methods=THERMOPILE_METHODS,
    adapters={"thermopile-serial": AdapterKind(SerialConfig, partial(read_boards, "thermopile"))},
    read=thermopile.read,
    simulator=deferred("cellwatch.simulator.infrared.board:THERMOPILE"),
    demo=(DemoCell("C-301", "convulsion", "thermopile-serial", frozenset({"convulsion"})),),
    evaluate=deferred("cellwatch.evaluation.infrared.suite:thermopile_scores"),
    train=partial(deferred("cellwatch.training.infrared.models:train"), "thermopile"),
    sees_bed=True,
)
