"""FMCW radar, and any other that gives range bins."""

from collections.abc import Iterator

from cellwatch.evaluation.fmcw import real, rooms, ward
from cellwatch.evaluation.scores import Score, Trial
from cellwatch.sensors.registration import AdapterKind, Sensor, Training
from cellwatch.simulator.device import DemoCell
from cellwatch.simulator.fmcw.device import FmcwSimulator
from ingest.files import fmcw
from ingest.fmcw.config import FmcwConfig
from ingest.fmcw.folder import FmcwFolderConfig, watch_folders
from ingest.fmcw.streams import FmcwTcpConfig, FmcwWavConfig, read_audio, read_frames
from processors.fmcw.methods import METHODS


def _evaluate(trial: Trial) -> Iterator[Score]:
    yield from real.scores(trial)
    if trial.scale:
        yield from ward.scores(trial)
        yield from rooms.scores(trial)


def _train(training: Training) -> str:
    from cellwatch.training.fmcw import train  # scikit-learn is slow to import

    return train(training)


SENSOR = Sensor(
    name="fmcw",
    methods=METHODS,
    adapters={
        "fmcw-tcp": AdapterKind(FmcwTcpConfig, read_frames),
        "fmcw-folder": AdapterKind(FmcwFolderConfig, watch_folders),
        "fmcw-wav": AdapterKind(FmcwWavConfig, read_audio),
    },
    read=fmcw.read,
    simulator=FmcwSimulator(),
    demo=(DemoCell("D-401", "bed-exit", "fmcw-tcp", frozenset({"out_of_bed"}), seed=1),),
    evaluate=_evaluate,
    train=_train,
    config=FmcwConfig,
    sees_bed=True,
)
