"""Continuous-wave Doppler radar."""

from collections.abc import Iterator
from dataclasses import replace

from cellwatch.evaluation.doppler import fusion, real, simulated
from cellwatch.evaluation.scores import Score, Trial
from cellwatch.sensors.registration import AdapterKind, Sensor, Training
from cellwatch.simulator.device import DemoCell
from cellwatch.simulator.doppler.unit import DopplerSimulator
from ingest.files import doppler
from ingest.rcr.http import RcrHttpConfig, poll_units
from ingest.rcr.udp import RcrUdpConfig, listen_for_units
from processors.doppler.methods import METHODS


def _evaluate(trial: Trial) -> Iterator[Score]:
    breathing = replace(trial, methods=[method for method in trial.methods if method != "convulsions"])
    if breathing.methods:  # `convulsions` is `default` in all of these
        yield from real.scores(breathing)
        yield from simulated.scores(breathing)
        yield from fusion.scores(breathing)
    if "convulsions" in trial.methods and trial.scale:
        yield from simulated.convulsions(trial)


def _train(training: Training) -> str:
    from cellwatch.training.doppler import train  # scikit-learn is slow to import

    return train(training)


SENSOR = Sensor(
    name="doppler",
    methods=METHODS,
    adapters={
        "rcr-http": AdapterKind(RcrHttpConfig, poll_units),
        "rcr-udp": AdapterKind(RcrUdpConfig, listen_for_units),
    },
    read=doppler.read,
    simulator=DopplerSimulator(),
    demo=(
        DemoCell("A-101", "sleeper", "rcr-http", seed=1),
        DemoCell("A-102", "sleeper", "rcr-udp", seed=2),
        DemoCell("A-103", "pacer", "rcr-http", seed=3),
        DemoCell("A-104", "sleep-apnoea", "rcr-http", profile="sleep-apnoea", seed=4),
        DemoCell("A-105", "unplugged", "rcr-http", frozenset({"not_monitored"}), seed=5),
        DemoCell("A-106", "arrest", "rcr-http", frozenset({"no_breathing"}), seed=6),
    ),
    evaluate=_evaluate,
    train=_train,
)
