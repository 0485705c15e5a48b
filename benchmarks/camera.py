"""Frames a second of 640 x 480 video on one core, and what a camera costs a worker. Needs the extra `video`."""

import tempfile
import time
from pathlib import Path

from cellwatch.analysis.offline import analyze
from cellwatch.simulator.camera.face import Sitter, sit
from cellwatch.simulator.seeds import generator
from ingest.camera import opencv
from ingest.files import camera
from ingest.files.recording import ReadOptions
from processors.camera.methods import METHODS

TARGET_HZ = 100


def main() -> None:
    opencv.require("this benchmark")
    from cellwatch.simulator.camera.film import Film

    rng = generator("showing", 1)
    sitter = Sitter.random(rng, 1)
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "film.mp4")
        for label, sitting in (
            ("a talking face", sit(rng, sitter, [("talk", 0)], 20)),
            ("an empty room", sit(rng, sitter, [("away", 0)], 20)),
        ):
            Film(sitting, rng, (640, 480)).write(path, 30)
            start_s = time.process_time()
            frames = sum(len(block.times_s) for block in camera.read(path, ReadOptions()))
            rate_hz = frames / (time.process_time() - start_s)
            print(
                f"decoding and reducing {label} (simulated MPEG-4): {rate_hz:.0f} frames/s, target {TARGET_HZ}"
            )
    block = sit(rng, sitter, [("rest", 0)], 300).block(rng)
    for name, method in METHODS.items():
        start_s = time.process_time()
        seconds = sum(1 for _ in analyze([block], method))
        print(f"method {name}: {1000 * (time.process_time() - start_s) / seconds:.1f} ms for each second")


if __name__ == "__main__":
    main()
