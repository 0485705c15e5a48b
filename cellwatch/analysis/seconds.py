"""A recording as whole seconds, for code that needs its samples and no method."""

from collections.abc import Iterable, Iterator

from ingest.files.recording import Block, to_frames
from ingest.framer import Framer
from processors.processor import Second
from processors.seconds import Seconds


def seconds_of(blocks: Iterable[Block]) -> Iterator[Second]:
    seconds = Seconds()
    for frame in to_frames(blocks, Framer("", "", ""), 0, frame_s=30):
        yield from seconds.push(frame)
