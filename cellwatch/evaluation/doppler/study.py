"""The published study's way of scoring states: frames of ten seconds."""

from collections.abc import Sequence

from cellwatch.analysis.offline import Row
from cellwatch.simulator.doppler.scenes import Scene
from cellwatch.simulator.script import BREATHLESS, MOVING, timeline
from processors.doppler.published_features import FRAME_S
from schemas.records import Activity


def frame_truth(scene: Scene, end_s: int) -> Activity | None:
    """A frame with any movement is motion; one that mixes breathing and a pause is left out."""
    doings = {
        doing
        for doing, start_s, stop_s in timeline(scene.script)
        if start_s < end_s and stop_s > end_s - FRAME_S
    }
    if doings.intersection(MOVING):
        return "motion"
    if doings == {"rest"}:
        return "still"
    return "concern" if doings.issubset(BREATHLESS) else None


def frame_verdict(rows: Sequence[Row]) -> Activity:
    """Likewise: motion if any second was, else what the method says once it has seen the whole frame."""
    return "motion" if any(row.state == "motion" for row in rows) else rows[-1].state
