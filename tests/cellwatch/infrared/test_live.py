"""From a pseudo-terminal through Apache Kafka to a signed webhook."""

import asyncio
import itertools
from contextlib import ExitStack

import numpy as np
import pytest

from cellwatch.simulator.infrared.board import own_line
from cellwatch.simulator.infrared.optics import RATES_HZ
from cellwatch.simulator.infrared.scenes import stage
from cellwatch.simulator.script import Act
from cellwatch.simulator.server import in_background
from cellwatch.simulator.terminal import pseudo_terminal
from schemas import topics
from tests.live import wait_until

CELLS = {"C-301": "thermopile", "C-302": "pir"}


async def play(kind, send):
    """Over and over, since the site may start at any point of it."""
    samples = stage(kind, np.random.default_rng(1), [Act("rest", 14), Act("convulse", 26)]).block.samples
    loop = asyncio.get_running_loop()
    start_s = loop.time()
    for number in itertools.count():
        await asyncio.sleep(start_s + number / RATES_HZ[kind] - loop.time())
        send(own_line(kind, number, samples[number % len(samples)]))


@pytest.mark.live
def test_both_sensors_raise_a_convulsion_alert(live_site, tmp_path):
    with ExitStack() as plugs:
        senders = {
            kind: plugs.enter_context(pseudo_terminal(tmp_path / kind)).send for kind in CELLS.values()
        }

        async def both():
            await asyncio.gather(*(play(kind, send) for kind, send in senders.items()))

        playing = in_background(both())
        live_site.background.run(playing.__aenter__())
        plugs.callback(lambda: live_site.background.run(playing.__aexit__(None, None, None)))
        live_site.start(
            [
                {
                    "id": cell,
                    "sensors": [{"id": "bed", "kind": f"{kind}-serial", "port": str(tmp_path / kind)}],
                }
                for cell, kind in CELLS.items()
            ]
        )
        for cell in CELLS:
            alerts = wait_until(
                lambda cell=cell: live_site.raised(cell, "convulsion"), f"a convulsion in {cell}"
            )
            assert alerts[0]["priority"] == "high"
        picture = np.array(
            wait_until(
                lambda: [f for f in live_site.records(topics.FEATURES, "C-301") if f.picture], "features"
            )[0].picture
        )

    assert picture.shape == (8, 8)
    assert 2 < np.ptp(picture) < 8
