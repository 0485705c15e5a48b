"""What a sensor, an adapter or a route from another package is built from. See docs/plugins.md."""

from alerting.config import Route
from alerting.sinks.sink import DeliveryError, Rejected, Sink, headline
from cellwatch.sensors.registration import AdapterKind, Sensor, deferred
from ingest.adapter import Publish, SensorConfig, Source, side_by_side
from ingest.files.recording import Block, ReadOptions
from processors.processor import Memory, Rate, Reading, Second, Setup
from schemas.records import Alert, now_us
from schemas.sections import SitePath

__all__ = [
    "AdapterKind",
    "Alert",
    "Block",
    "DeliveryError",
    "Memory",
    "Publish",
    "Rate",
    "ReadOptions",
    "Reading",
    "Rejected",
    "Route",
    "Second",
    "Sensor",
    "SensorConfig",
    "Setup",
    "Sink",
    "SitePath",
    "Source",
    "deferred",
    "headline",
    "now_us",
    "side_by_side",
]
