"""What one infrared sensor costs: its lines in the bridge, and each method in a worker. Simulated data."""

import time

from cellwatch import sensors
from cellwatch.analysis.offline import analyze
from cellwatch.simulator.infrared.board import own_line
from cellwatch.simulator.infrared.optics import RATES_HZ
from cellwatch.simulator.infrared.scenes import story_block
from ingest.framer import Framer
from ingest.infrared.board import Board
from ingest.serial_port import Lines
from schemas.records import SECOND_US

DURATION_S = 600


def report(what: str, start_s: float) -> None:
    print(f"{what}: {1000 * (time.process_time() - start_s) / DURATION_S:.2f} ms for each second")


def main() -> None:
    for kind, rate_hz in RATES_HZ.items():
        block = story_block(kind, "night", 1, DURATION_S)
        reads = [
            Lines(n * SECOND_US // rate_hz, [own_line(kind, n, row).strip()])
            for n, row in enumerate(block.samples)
        ]
        board, start_s = Board(kind, Framer("C-1", "bed", kind), 0), time.process_time()
        for read in reads:
            board.receive(read)
        report(f"{kind}, decoding", start_s)
        for name, method in sensors.get(kind).methods.items():
            start_s = time.process_time()
            list(analyze([block], method))
            report(f"{kind}, method {name}", start_s)


if __name__ == "__main__":
    main()
