"""An 8 x 8 thermopile array, such as the Grid-EYE."""

from collections.abc import Iterator
from functools import partial

from cellwatch.evaluation.infrared import real, simulated, wrist
from cellwatch.evaluation.scores import Score, Trial
from cellwatch.sensors.registration import AdapterKind, Sensor
from cellwatch.simulator.device import DemoCell
from cellwatch.simulator.infrared.board import InfraredSimulator
from cellwatch.training.infrared.models import train
from ingest.files import thermopile
from ingest.infrared.bridge import SerialConfig, read_boards
from processors.infrared.methods import THERMOPILE_METHODS


def _evaluate(trial: Trial) -> Iterator[Score]:
    yield from real.thermopile_scores(trial)
    yield from wrist.scores("thermopile", trial)
    yield from simulated.scores("thermopile", trial)


SENSOR = Sensor(
    name="thermopile",
    methods=THERMOPILE_METHODS,
    adapters={"thermopile-serial": AdapterKind(SerialConfig, partial(read_boards, "thermopile"))},
    read=thermopile.read,
    simulator=InfraredSimulator("thermopile"),
    demo=(DemoCell("C-301", "convulsion", "thermopile-serial", frozenset({"convulsion"})),),
    evaluate=_evaluate,
    train=partial(train, "thermopile"),
    sees_bed=True,
)
