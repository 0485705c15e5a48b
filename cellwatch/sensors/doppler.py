"""Continuous-wave Doppler radar, and modules that give one chest's phase."""

from functools import partial

from cellwatch.sensors.registration import AdapterKind, DemoCell, Sensor, deferred
from ingest.files import doppler
from ingest.modules.adapter import read_modules
from ingest.modules.configs import Ld6002Config, Mr60bha2Config, TiPhaseConfig
from ingest.mqtt.adapter import MqttConfig, read_topics
from ingest.mqtt.messages import WAVEFORMS
from ingest.rcr.http import RcrHttpConfig, poll_units
from ingest.rcr.udp import RcrUdpConfig, listen_for_units
from processors.doppler.methods import METHODS

SENSOR = Sensor(
    name="doppler",
    methods=METHODS,
    adapters={
        "rcr-http": AdapterKind(RcrHttpConfig, poll_units),
        "rcr-udp": AdapterKind(RcrUdpConfig, listen_for_units),
        "mr60bha2": AdapterKind(Mr60bha2Config, read_modules),
        "ld6002": AdapterKind(Ld6002Config, read_modules),
        "ti-phase": AdapterKind(TiPhaseConfig, read_modules),
        "doppler-mqtt": AdapterKind(MqttConfig, partial(read_topics, WAVEFORMS)),
    },
    read=doppler.read,
    simulator=deferred("cellwatch.simulator.modules.simulators:DOPPLER"),
    demo=(
        DemoCell("A-101", "sleeper", "rcr-http", seed=1),
        DemoCell("A-102", "sleeper", "rcr-udp", seed=2),
        DemoCell("A-103", "pacer", "rcr-http", seed=3),
        DemoCell("A-104", "sleep-apnoea", "rcr-http", profile="sleep-apnoea", seed=4),
        DemoCell("A-105", "unplugged", "rcr-http", frozenset({"not_monitored"}), seed=5, ahead_s=3.8),
        DemoCell("A-106", "arrest", "rcr-http", frozenset({"no_breathing"}), seed=6, ahead_s=3.8),
        DemoCell("A-107", "arrest", "mr60bha2", frozenset({"no_breathing"}), seed=7),
    ),
    evaluate=deferred("cellwatch.evaluation.doppler.suite:scores"),
    train=deferred("cellwatch.training.doppler:train"),
)
