"""A video file through the adapter, Apache Kafka and the workers."""

import numpy as np
import pytest

from cellwatch.simulator.camera.device import CameraSimulator
from cellwatch.simulator.camera.scenes import stage
from ingest.camera import CHANNELS
from schemas import topics
from tests.camera import needs_video
from tests.live import cellwatch, wait_until

DURATION_S = 30


@needs_video
@pytest.mark.live
def test_video_becomes_rates_and_no_pixel_reaches_the_bus_or_the_disk(
    live_site, tmp_path, tmp_path_factory, monkeypatch
):
    video = tmp_path_factory.mktemp("video") / "face.avi"
    CameraSimulator().write("resting", 1, DURATION_S, video)
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("TMPDIR", str(tmp_path))
    live_site.start(
        [{"id": "E-501", "sensors": [{"id": "face", "kind": "camera-video", "source": str(video)}]}]
    )

    wait_until(lambda: live_site.raised("E-501", "not_monitored"), "the alarm at the video's end", 200)
    for topic in (topics.COUNTERS, topics.FEATURES, topics.frames("camera")):
        wait_until(
            lambda topic=topic: len(live_site.records(topic)) > DURATION_S, f"the records of {topic.name}"
        )
    wait_until(
        lambda: live_site.records(topics.frames("camera"))[-1].detail == "the video has ended", "the frames"
    )
    counters = live_site.records(topics.COUNTERS)
    shown = [counter.heart_bpm for counter in counters if counter.heart_bpm]
    assert np.median(shown) == pytest.approx(
        60 / np.diff(stage("resting", 1, DURATION_S, 20)[0].beats_s).mean(), abs=4
    )
    assert {counter.since_breath_s for counter in counters} == {None}

    frames = [frame for frame in live_site.records(topics.frames("camera")) if frame.samples]
    once = {(frame.stream, frame.sequence): frame for frame in frames}  # delivery is at least once
    pictures = sum(len(frame.unpack()[0]) for frame in once.values())
    assert {(tuple(frame.channels), len(frame.attributes)) for frame in frames} == {(CHANNELS, 0)}
    assert 200 < pictures <= 20 * DURATION_S
    assert not any(
        record.picture or len(record.waveform) > 20 for record in live_site.records(topics.FEATURES)
    )
    # Kafka's indexes are sparse, so count what is not zero. All of it would not hold two of the 600 pictures.
    files = [path for path in tmp_path.rglob("*") if path.is_file() and "__cluster_metadata" not in str(path)]
    sizes = {path: np.count_nonzero(np.fromfile(path, np.uint8)) for path in files}
    assert sum(sizes.values()) < 2 * 320 * 240 * 3, sorted(sizes.items(), key=lambda item: -item[1])[:5]

    export = cellwatch("pulse", "--cell", "E-501", "--site", live_site.file, "--out", tmp_path / "export")
    assert export.returncode == 0, export.stderr
    assert len((tmp_path / "export" / "frames.csv").read_text().splitlines()) == 1 + pictures
