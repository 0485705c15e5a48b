from contextlib import suppress

import h5py
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.io import savemat

from cellwatch.simulator.fmcw.device import FmcwSimulator
from ingest.files import fmcw
from ingest.files.recording import ReadOptions
from ingest.fmcw import mat
from ingest.fmcw.channels import BadData
from schemas.errors import InputError
from tests import needs

FRAME = {
    "Smat": np.arange(24).reshape(3, 8) * (1 - 1j),
    "Freq": 6 + np.arange(8) / 100,
    "pairs": [[1, 4], [2, 4], [3, 4]],
}


def read(path, **options):
    blocks = list(fmcw.read(path, ReadOptions(**options)))
    return (
        np.concatenate([b.times_s for b in blocks]),
        np.concatenate([b.samples for b in blocks]),
        blocks[0].channels,
    )


def table(tmp_path, header):
    row = ",".join(str(n) for n in range(1, header.count(",") + 1))
    (path := tmp_path / "bins.csv").write_text(f"{header}\n0,{row}\n0.1,{row}\n")
    return path


@pytest.mark.parametrize(
    "header",
    [
        "time_s,q_0.2m,i_0.2m,i_0.1m,q_0.1m",
        "Time (s),Q 20 cm,I 20 cm,I_100mm,Q_100mm",
        "t,im_0.2,re_0.2,re_0.1,im_0.1",
        "time_s,q1,i1,i0,q0",
        "time_s,0.2m_q,0.2m_i,0.1m_i,0.1m_q",
    ],
)
def test_bins_are_found_by_name_in_any_order(tmp_path, header):
    _, samples, channels = read(table(tmp_path, header + ",temperature"))

    assert (samples[0].tolist(), channels) == ([3, 4, 2, 1], ["i_0.100m", "q_0.100m", "i_0.200m", "q_0.200m"])


@pytest.mark.parametrize(
    ("header", "cause"),
    [
        ("time_s,i_1m,q_1m,i_2m", "i_2m has no Q column"),
        ("time_s,i_1m,q_1m,i_100cm", "name the same bin"),
        ("time_s,red,green", "no range bins among"),
        ("time_s,i_1m_x0_y0,q_1m_x0_y0,i_2m_x5_y0,q_2m_x5_y0", "full grid"),
    ],
)
def test_wrong_columns_are_named(tmp_path, header, cause):
    with pytest.raises(InputError, match=rf"bins\.csv, line 1: .*{cause}"):
        read(table(tmp_path, header))


@pytest.mark.parametrize("name", ["breathing_sitting_a", "presence_short_range"])
def test_acconeer_hdf5_reads_as_its_table_does(name):
    folder = needs.recordings("pulsed-60ghz-bins")
    (times_s, samples, channels), expected = read(folder / f"{name}.h5"), read(folder / f"{name}.csv")

    assert channels == expected[2]
    assert np.abs(times_s - expected[0]).max() < 1e-4
    assert np.abs(samples - expected[1]).max() < 0.06


def test_a_folder_and_a_capture_of_the_same_frames_agree(tmp_path):
    for name in ("frames", "stream.cwfm"):
        FmcwSimulator().write("sleeper", 1, 1, tmp_path / name)
    (times_s, samples, _), captured = read(tmp_path / "frames"), read(tmp_path / "stream.cwfm")

    assert len(times_s) == 12
    assert np.abs(times_s - captured[0]).max() < 1e-6
    assert (samples == captured[1]).all()

    (tmp_path / "frames" / "frame7.mat").write_text("nothing")
    with pytest.raises(InputError, match=r"frames: frame7\.mat: not a whole MATLAB file"):
        read(tmp_path / "frames")
    data = (tmp_path / "stream.cwfm").read_bytes()
    (tmp_path / "stream.cwfm").write_bytes(data[:400_000] + data[400_001:])
    with pytest.raises(InputError, match="frame 3: a frame does not start with CWFR"):
        read(tmp_path / "stream.cwfm")


def test_both_matlab_formats_read_alike(tmp_path):
    savemat(tmp_path / "5.mat", FRAME)
    with h5py.File(tmp_path / "7.mat", "w", userblock_size=512) as file:
        file["Smat"] = np.rec.fromarrays([FRAME["Smat"].T.real, FRAME["Smat"].T.imag], names="real,imag")
        file["Freq"], file["pairs"] = FRAME["Freq"][:, None], np.transpose(FRAME["pairs"])

    for name in ("5.mat", "7.mat"):
        layout, values = mat.load(tmp_path / name)
        assert (layout.frequencies_hz[0], layout.pairs[2], values.tolist()) == (
            6e9,
            (3, 4),
            FRAME["Smat"].tolist(),
        )


@settings(max_examples=60)
@given(st.integers(0, 800))
def test_a_cut_mat_file_is_bad_data_or_whole(tmp_path, size):
    savemat(path := tmp_path / "frame.mat", FRAME)
    path.write_bytes(path.read_bytes()[:size])
    with suppress(BadData):
        assert mat.load(path)[1].tolist() == FRAME["Smat"].tolist()


@settings(max_examples=60)
@given(
    st.sampled_from([b"", b"RIFF", b"CWFM", b"\x89HDF\r\n\x1a\n", b"MATLAB", b"time_s,i,q\n"]),
    st.binary(max_size=80),
)
def test_any_bytes_give_rows_or_an_input_error(tmp_path, start, rest):
    (path := tmp_path / "anything").write_bytes(start + rest)
    with suppress(InputError):
        assert all(block.samples.shape[1] == len(block.channels) for block in fmcw.read(path, ReadOptions()))


def test_other_hdf5_is_refused(tmp_path):
    with h5py.File(tmp_path / "other.h5", "w") as file:
        file["data"] = [1]
    with pytest.raises(InputError, match="not laid out as an Acconeer A121 recording"):
        read(tmp_path / "other.h5")
