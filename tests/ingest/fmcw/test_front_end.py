import numpy as np
import pytest
from pydantic import ValidationError

from cellwatch.simulator.fmcw.scenes import Plot
from cellwatch.simulator.fmcw.ward import LAYOUT
from cellwatch.simulator.seeds import generator
from ingest.fmcw.channels import LIGHT_M_S, BadData
from ingest.fmcw.config import Array
from ingest.fmcw.front_end import FrontEnd, Layout

CROSS = {n + 1: (0.03 * (n - 6.5), 0) for n in range(14)} | {n + 21: (0, 0.03 * (n - 6)) for n in range(13)}


def echo(layout, antennas, range_m, along_deg, across_deg):
    x, y = np.sin(np.radians([along_deg, across_deg]))
    target = range_m * np.array([x, y, np.sqrt(1 - x * x - y * y)])
    paths_m = [sum(np.linalg.norm(target - (*antennas[n], 0)) for n in pair) for pair in layout.pairs]
    return np.exp(-2j * np.pi * np.outer(paths_m, layout.frequencies_hz) / LIGHT_M_S)


def strongest(front_end, frame):
    cells = np.abs(front_end.reduce(frame).view(np.complex64))
    return front_end.channels[2 * cells.argmax()], cells.max()


@pytest.mark.parametrize(("range_m", "along", "across"), [(2.32, 0, 0), (1.6, -24, 16), (2.8, 36, -32)])
def test_a_point_shows_in_its_own_cell_at_its_own_strength(range_m, along, across):
    name, size = strongest(FrontEnd(LAYOUT, Array()), echo(LAYOUT, CROSS, range_m, along, across))

    assert name == f"i_{range_m:.3f}m_x{along}_y{across}"
    assert size == pytest.approx(1, abs=0.1)


def test_rows_may_come_in_any_order_and_antennas_may_be_anywhere():
    pairs = [LAYOUT.pairs[n] for n in np.random.default_rng(0).permutation(182)]
    layout, turned = Layout(LAYOUT.frequencies_hz, tuple(pairs)), {n: (y, -x) for n, (x, y) in CROSS.items()}

    assert strongest(FrontEnd(layout, Array()), echo(layout, CROSS, 2.2, 12, -16))[0] == "i_2.200m_x12_y-16"
    assert (
        strongest(FrontEnd(layout, Array(antennas=turned)), echo(layout, turned, 2.2, 12, -16))[0]
        == "i_2.200m_x12_y-16"
    )


def test_a_line_has_no_beams_across():
    assert {name.rpartition("_")[2] for name in FrontEnd(LAYOUT, Array(layout="line")).channels} == {"y0"}


def test_impossible_geometry_is_refused():
    with pytest.raises(BadData, match="no place for antenna 2"):
        FrontEnd(LAYOUT, Array(antennas={1: (0, 0)}))
    with pytest.raises(BadData, match=r"beyond 15\.97 m"):
        FrontEnd(LAYOUT, Array(ranges_m=(15, 17)))
    with pytest.raises(ValidationError, match="too many"):
        Array(range_step_m=0.01)


def test_the_simulators_short_cut_agrees_with_raw_frames_in_signal_and_noise():
    ward, front_end = Plot(generator("showing", 1)).rest(3).stage().ward, FrontEnd(LAYOUT, Array())

    def both():
        return next(ward.blocks()).samples[:20], np.array(
            [front_end.reduce(ward.raw_frame(n)) for n in range(20)]
        )

    noisy, ward.noise = both(), 0
    quick, raw = both()

    assert np.linalg.norm(quick - raw) < 0.15 * np.linalg.norm(raw)
    assert (noisy[0] - quick).std() == pytest.approx((noisy[1] - raw).std(), rel=0.1)
