"""FMCW radar, and any other that gives range bins."""

from cellwatch.sensors.registration import AdapterKind, DemoCell, Sensor, deferred
from ingest.files import fmcw
from ingest.fmcw.config import FmcwConfig
from ingest.fmcw.folder import FmcwFolderConfig, watch_folders
from ingest.fmcw.streams import FmcwTcpConfig, FmcwWavConfig, read_audio, read_frames
from ingest.modules.adapter import read_modules
from ingest.modules.configs import A121Config, TiConfig
from processors.fmcw.methods import METHODS

SENSOR = Sensor(
    name="fmcw",
    methods=METHODS,
    adapters={
        "fmcw-tcp": AdapterKind(FmcwTcpConfig, read_frames),
        "fmcw-folder": AdapterKind(FmcwFolderConfig, watch_folders),
        "fmcw-wav": AdapterKind(FmcwWavConfig, read_audio),
        "ti-mmwave": AdapterKind(TiConfig, read_modules),
        "a121": AdapterKind(A121Config, read_modules),
    },
    read=fmcw.read,
    simulator=deferred("cellwatch.simulator.modules.simulators:FMCW"),
    demo=(DemoCell("D-401", "bed-exit", "fmcw-tcp", frozenset({"out_of_bed", "not_monitored"}), seed=1),),
    evaluate=deferred("cellwatch.evaluation.fmcw.suite:scores"),
    train=deferred("cellwatch.training.fmcw:train"),
    config=FmcwConfig,
    sees_bed=True,
)
