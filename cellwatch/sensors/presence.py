"""Modules that report only presence or rates. They are shown, and never count as evidence of breathing."""

from functools import partial

from cellwatch.sensors.registration import AdapterKind, Sensor, deferred
from ingest.files import presence
from ingest.modules.adapter import read_modules
from ingest.modules.configs import C1001Config, Ld2410Config
from ingest.mqtt.adapter import MqttConfig, read_topics
from ingest.mqtt.messages import VERDICTS
from processors.presence.default import OwnVerdicts

SENSOR = Sensor(
    name="presence",
    methods={"default": OwnVerdicts},
    adapters={
        "ld2410": AdapterKind(Ld2410Config, read_modules),
        "c1001": AdapterKind(C1001Config, read_modules),
        "presence-mqtt": AdapterKind(MqttConfig, partial(read_topics, VERDICTS)),
    },
    read=presence.read,
    simulator=deferred("cellwatch.simulator.modules.simulators:PRESENCE"),
    shows_life=False,
)
