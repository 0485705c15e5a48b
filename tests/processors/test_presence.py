"""A module's own verdicts are shown, and change no alarm."""

import numpy as np
import pytest

from cellwatch import sensors
from ingest.files.recording import Block, ReadOptions, to_frames
from ingest.framer import Framer
from ingest.modules.presence import CHANNELS
from processors.cell.monitor import CellMonitor
from processors.track import Track
from schemas.records import Alarm


def outputs(sensor, blocks):
    track = Track(sensors.get(sensor).method("default"), {})
    return [
        out for frame in to_frames(blocks, Framer("A-1", sensor, sensor), 0, 1) for out in track.push(frame)
    ]


def module(verdicts):
    return outputs("presence", [Block(np.arange(1500) / 10, np.tile(verdicts, (1500, 1)), CHANNELS)])


def alarms(*streams):
    monitor = CellMonitor("A-1", [stream[0].state.sensor for stream in streams], "standard", 0)
    records = []
    for second in range(1, 150):
        for state in [
            out.state for stream in streams for out in stream if out.state.time_us == second * 10**6
        ]:
            records += monitor.on_state(state, state.time_us)
        records += monitor.on_tick(second * 10**6)
    return [(r.kind, r.active, r.priority, r.time_us) for r in records if isinstance(r, Alarm)]


def test_its_figures_are_marked_as_its_own_and_are_no_rates():
    features, state, rates = module([1, 14, 70])[-1]
    assert features.values == {"module_presence": 1, "module_breathing_bpm": 14, "module_heart_bpm": 70}
    assert state.detail.startswith("the module's own word")
    assert (state.state, state.sees_breathing, state.last_breath_us) == ("unknown", False, None)
    assert (state.breathing_bpm, state.heart_bpm, rates.breathing_bpm, rates.heart_bpm) == (None,) * 4


@pytest.mark.parametrize("verdicts", [[1, 14, 70], [0, 0, 0], [1, 2, 220]])
@pytest.mark.parametrize(
    ("scene", "kinds"), [("arrest", {"no_breathing"}), ("sleeper", set()), ("unplugged", {"not_monitored"})]
)
def test_beside_a_radar_it_neither_raises_nor_ends_nor_delays_an_alarm(tmp_path, verdicts, scene, kinds):
    doppler = sensors.get("doppler")
    doppler.simulator.write(scene, 1, 150, tmp_path / "radar.csv")
    radar = outputs("doppler", doppler.read(tmp_path / "radar.csv", ReadOptions()))
    alone, together = alarms(radar), alarms(module(verdicts), radar)
    assert {kind for kind, *_ in alone} == kinds
    assert [alarm[:3] for alarm in together] == [alarm[:3] for alarm in alone]
    assert all(both[3] <= one[3] + 10**6 for both, one in zip(together, alone, strict=True))
