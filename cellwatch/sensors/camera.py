"""A colour camera on a face."""

from itertools import chain

from cellwatch.evaluation.camera import real, simulated
from cellwatch.sensors.registration import AdapterKind, Sensor
from cellwatch.simulator.camera.device import CameraSimulator
from cellwatch.simulator.device import DemoCell
from ingest.camera.traces import CameraUdpConfig, listen_for_traces
from ingest.camera.video import watch_cameras
from ingest.camera.video_config import CameraVideoConfig
from ingest.files import camera
from processors.camera.methods import METHODS

SENSOR = Sensor(
    name="camera",
    methods=METHODS,
    adapters={
        "camera-udp": AdapterKind(CameraUdpConfig, listen_for_traces),
        "camera-video": AdapterKind(CameraVideoConfig, watch_cameras),
    },
    read=camera.read,
    simulator=CameraSimulator(),
    demo=(DemoCell("E-501", "resting", "camera-udp"),),
    evaluate=lambda trial: chain(real.scores(trial), simulated.scores(trial)),
)
