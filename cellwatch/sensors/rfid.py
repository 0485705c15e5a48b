"""A passive UHF RFID tag in a band around the belly."""

from collections.abc import Iterator
from pathlib import Path

from cellwatch.analysis.tag_choice import choose_tags
from cellwatch.sensors.registration import AdapterKind, DemoCell, Sensor, deferred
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


SENSOR = Sensor(
    name="rfid",
    methods=METHODS,
    adapters={
        "llrp": AdapterKind(LlrpConfig, watch_readers),
        "bri-serial": AdapterKind(BriConfig, watch_ports),
    },
    read=_read,
    simulator=deferred("cellwatch.simulator.rfid.device:SIMULATOR"),
    demo=(DemoCell("B-201", "infant-apnoea", "llrp", frozenset({"no_breathing"}), profile="infant"),),
    evaluate=deferred("cellwatch.evaluation.rfid.suite:scores"),
)
