"""A pyroelectric (PIR) sensor, tapped for its analogue signal."""

from collections.abc import Iterator
from functools import partial

from cellwatch.evaluation.infrared import real, simulated, wrist
from cellwatch.evaluation.scores import Score, Trial
from cellwatch.sensors.registration import AdapterKind, Sensor
from cellwatch.simulator.device import DemoCell
from cellwatch.simulator.infrared.board import InfraredSimulator
from cellwatch.training.infrared.models import train
from ingest.files import pir
from ingest.infrared.bridge import SerialConfig, read_boards
from processors.infrared.methods import PIR_METHODS


def _evaluate(trial: Trial) -> Iterator[Score]:
    yield from real.pir_scores(trial)
    yield from wrist.scores("pir", trial)
    yield from simulated.scores("pir", trial)


SENSOR = Sensor(
    name="pir",
    methods=PIR_METHODS,
    adapters={"pir-serial": AdapterKind(SerialConfig, partial(read_boards, "pir"))},
    read=pir.read,
    simulator=InfraredSimulator("pir"),
    demo=(DemoCell("C-302", "sleeper", "pir-serial"),),
    evaluate=_evaluate,
    train=partial(train, "pir"),
)
