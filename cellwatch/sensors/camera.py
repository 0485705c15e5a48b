"""A colour camera on a face."""

from cellwatch.sensors.registration import AdapterKind, DemoCell, Sensor, deferred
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
    simulator=deferred("cellwatch.simulator.camera.device:SIMULATOR"),
    demo=(DemoCell("E-501", "resting", "camera-udp"),),
    evaluate=deferred("cellwatch.evaluation.camera.suite:scores"),
)
