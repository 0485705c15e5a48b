"""A passive UHF RFID tag in a band around the belly."""

from collections.abc import Iterator
from pathlib import Path

from cellwatch.evaluation.rfid import real, simulated
from cellwatch.evaluation.scores import Score, Trial
from cellwatch.sensors.registration import AdapterKind, Sensor
from cellwatch.simulator.device import DemoCell
from cellwatch.simulator.rfid.device import RfidSimulator
from cellwatch.tag_choice import choose_tags
from ingest.files.recording import Block, ReadOptions
from ingest.files.rfid import read_all
from ingest.rfid.bri import BriConfig, watch_ports
from ingest.rfid.llrp import watch_readers
from ingest.rfid.llrp_setup import LlrpConfig
from processors.rfid.methods import METHODS
from schemas.errors import InputError


def _read(path: Path, options: ReadOptions) -> Iterator[Block]:
    if path.is_fifo():
        raise InputError(f"{path}: a pipe, but choosing the tag takes a second reading. Save it as a file")
    band, *references = choose_tags(path, options)
    for reads in read_all(path, options):
        yield reads.block(band, references)


def _evaluate(trial: Trial) -> Iterator[Score]:
    yield from real.scores(trial)
    yield from simulated.scores(trial)


SENSOR = Sensor(
    name="rfid",
    methods=METHODS,
    adapters={
        "llrp": AdapterKind(LlrpConfig, watch_readers),
        "bri-serial": AdapterKind(BriConfig, watch_ports),
    },
    read=_read,
    simulator=RfidSimulator(),
    demo=(DemoCell("B-201", "infant-apnoea", "llrp", frozenset({"no_breathing"}), profile="infant"),),
    evaluate=_evaluate,
)
