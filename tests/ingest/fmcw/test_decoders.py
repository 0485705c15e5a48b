import io
import struct
from contextlib import suppress

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.io import wavfile

from ingest.fmcw import wire
from ingest.fmcw.channels import BadData
from ingest.fmcw.chirps import Chirps
from ingest.fmcw.config import Sweep
from ingest.fmcw.front_end import Layout
from ingest.fmcw.wav import WavDecoder

LAYOUT = Layout(tuple(6e9 + 1e7 * n for n in range(8)), ((1, 2), (1, 3)))
VALUES = np.arange(16).reshape(2, 8) * (1 + 2j)
STREAM = wire.hello(LAYOUT) + b"".join(
    wire.encode(wire.RawFrame(n, 87_000 * n, VALUES + n)) for n in range(3)
)
damage = st.lists(st.tuples(st.integers(0, 110), st.integers(0, 255)), max_size=4)


def spoiled(data, changes):
    data = bytearray(data)
    for place, value in changes:
        data[place] = value
    return bytes(data)


def wav(samples, rate_hz=48_000):
    wavfile.write(file := io.BytesIO(), rate_hz, samples)
    return file.getvalue()


def radar_audio(range_m, chirp_s=0.02003):
    phase = (np.arange(48_000) / 48_000 / chirp_s + 0.4) % 1
    beat = np.cos(4 * np.pi * range_m * (2.315e9 + 221e6 * phase) / 299_792_458)
    return np.column_stack((np.clip(60 * np.sin(2 * np.pi * phase), -1, 1), beat)).astype(np.float32) / 2


def test_the_stream_has_the_documented_bytes():
    head = b"CWFM\x01\x00\x02\x00\x08\x00" + struct.pack("<8d4H", *LAYOUT.frequencies_hz, 1, 2, 1, 3)
    assert STREAM.startswith(head + b"CWFR" + bytes(12) + struct.pack("<4f", 0, 0, 1, 2))


@given(st.integers(1, len(STREAM)))
def test_frames_do_not_depend_on_how_the_stream_is_cut(size):
    decoder = wire.Decoder()
    frames = [frame for n in range(0, len(STREAM), size) for frame in decoder.feed(STREAM[n : n + size])]

    assert (decoder.layout, decoder.unread) == (LAYOUT, 0)
    assert [(f.sequence, f.device_us, f.values.tolist()) for f in frames] == [
        (n, 87_000 * n, (VALUES + n).tolist()) for n in range(3)
    ]


@given(damage)
def test_a_damaged_stream_gives_whole_frames_or_bad_data(changes):
    with suppress(BadData):
        decoder = wire.Decoder()
        assert all(
            frame.values.shape == decoder.layout.shape for frame in decoder.feed(spoiled(STREAM, changes))
        )


@pytest.mark.parametrize(
    ("data", "cause"),
    [
        (b"HTTP/1.1 400", "CWFM"),
        (b"CWFM\x02\0\1\0\1\0", "version 2"),
        (b"CWFM\1\0\xff\xff\xff\xff", "too large"),
    ],
)
def test_a_wrong_header_is_named(data, cause):
    with pytest.raises(BadData, match=cause):
        wire.Decoder().feed(data)


@given(
    st.integers(1, 200),
    st.sampled_from([("u1", 128, 128), ("<i2", 2**15, 0), ("<i4", 2**31, 0), ("<f4", 1, 0)]),
)
def test_wav_samples_are_scaled_alike_however_cut(size, form):
    kind, scale, offset = form
    samples = np.linspace(-0.5, 0.5, 18)[:-2].reshape(-1, 2)
    data, decoder = wav((samples * scale + offset).astype(kind)) + b"LIST\4\0\0\0INFO", WavDecoder()
    read = np.concatenate([decoder.feed(data[n : n + size]) for n in range(0, len(data), size)])

    assert read == pytest.approx(samples, abs=0.01)


@given(damage)
def test_damaged_wav_gives_finite_samples_or_bad_data(changes):
    with suppress(BadData):
        assert np.isfinite(WavDecoder().feed(spoiled(wav(np.ones((20, 2), np.float32)), changes))).all()


@pytest.mark.parametrize(("order", "size"), [(1, 10**6), (-1, 1237)])
def test_chirps_keep_a_still_echos_range_and_phase(order, size):
    data, chirps = wav(radar_audio(3.391)[:, ::order].copy()), Chirps(Sweep())
    times_s, rows = map(
        np.concatenate,
        zip(*(chirps.feed(data[n : n + size]) for n in range(0, len(data), size)), strict=True),
    )
    cells = rows.view(np.complex64)
    top = np.abs(cells[0]).argmax()

    assert chirps.channels[2 * top] == "i_3.391m"
    assert np.diff(times_s) == pytest.approx(np.full(48, 0.02003), abs=1e-6)
    assert np.ptp(np.angle(cells[:, top] / cells[0, top])) < 0.002


@pytest.mark.parametrize(
    ("audio", "cause"),
    [
        (np.zeros(20_000, np.int16), "2 channels"),
        (np.zeros((20_000, 2), np.int16), "neither channel has a sync pulse"),
        (np.concatenate((radar_audio(3), np.zeros((150_000, 2), np.float32))), r"no sync pulse after 1\.0 s"),
    ],
)
def test_audio_without_chirps_is_a_fault(audio, cause):
    data, chirps = wav(audio), Chirps(Sweep())
    with pytest.raises(BadData, match=cause):
        [chirps.feed(data[n : n + 50_000]) for n in range(0, len(data), 50_000)]
