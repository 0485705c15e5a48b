"""Reads a second that one core takes in: from LLRP bytes to Avro frames, and on through detection. Simulated reads."""

import time
from dataclasses import replace

import numpy as np

from cellwatch.analysis.offline import analyze_frames
from cellwatch.simulator.rfid.llrp_reader import reports
from cellwatch.simulator.rfid.radio import BAND_EPC, HOP_TABLE_MHZ, Radio, observe
from cellwatch.simulator.rfid.wearer import paced
from cellwatch.simulator.seeds import generator
from ingest.adapter import Source
from ingest.framer import Framer
from ingest.rfid.beds import FRAME_S, Beds
from ingest.rfid.llrp_codec import Splitter, decode
from ingest.rfid.llrp_setup import Capabilities, LlrpConfig, add_rospec, read_of
from processors.rfid.default import DefaultRfid
from schemas.codec import Codec
from schemas.records import SECOND_US

TARGET_HZ = 5000
DURATION_S = 240


def main() -> None:
    config = LlrpConfig.model_validate({"id": "band", "kind": "llrp", "reader": "reader", "tag": BAND_EPC})
    reader = Capabilities(True, 4, {1: 30.0}, 1, HOP_TABLE_MHZ.tolist())
    rospec, codec = add_rospec([config], reader, extended=True), Codec()
    for reads_hz in (50, 200):
        rng = generator("showing", 1)
        reads = observe(rng, paced(rng, [(16, DURATION_S)], False), replace(Radio(2), reads_hz=reads_hz))
        turns = reads.times_s // FRAME_S
        bursts = [
            (round((n + 1) * FRAME_S * SECOND_US), reports(reads.only(turns == n), rospec))
            for n in np.unique(turns)
        ]

        start_s = time.process_time()
        splitter, beds, sent = Splitter(), Beds([Source(config, Framer("B-201", "band", "rfid"))], 0), []
        for arrived_us, data in bursts:
            for message in splitter.push(data):
                for report in decode(message)[0].children:
                    if read := read_of(report, reader.frequencies_mhz):
                        beds.add(read, arrived_us)
            sent += map(codec.encode, beds.flush(arrived_us))
        ingest_s = time.process_time() - start_s
        rows = list(analyze_frames(map(codec.decode, sent), DefaultRfid))
        total_s = time.process_time() - start_s

        assert sum(row.breathing_bpm is not None for row in rows) > 0.8 * DURATION_S
        print(
            f"a band read {reads_hz} times a second: {len(turns) / ingest_s:,.0f} reads/s into frames,"
            f" {len(turns) / total_s:,.0f} through detection too (target {TARGET_HZ:,});"
            f" detection takes {1000 * (total_s - ingest_s) / len(rows):.1f} ms for each second"
        )


if __name__ == "__main__":
    main()
