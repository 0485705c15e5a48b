import numpy as np
import pytest
from typer.testing import CliRunner

from cellwatch.cli import build_app
from cellwatch.evaluation.rfid.fisher import fisher_ratio
from cellwatch.sensors.rfid import SENSOR
from cellwatch.simulator.rfid.fading import Fading
from ingest.files.recording import ReadOptions
from ingest.files.rfid import Reads, read_all
from schemas.errors import InputError


def cellwatch(*arguments):
    return (
        CliRunner()
        .invoke(build_app(["rank", "fade"]), list(map(str, arguments)), catch_exceptions=False)
        .stdout
    )


def test_the_fisher_ratio_is_the_squared_distance_over_both_variances():
    assert fisher_ratio(np.array([[0.0], [2]]), np.array([[5.0], [9]])) == pytest.approx([36 / 5])


def test_the_spread_tells_a_mannequins_pause_and_not_two_halves_of_its_breathing(tmp_path):
    def ratios(pause):
        rows = f"p2.csv,20,40,breathing_bpm,31\np2.csv,{pause},state,breath_hold\n"
        (tmp_path / "truth.csv").write_text(f"file,start_s,end_s,quantity,value\n{rows}")
        return {
            line[:16].strip(): float(line.split()[-2])
            for line in cellwatch("rank", tmp_path).splitlines()[2:]
        }

    SENSOR.simulator.write("p2", 1, 90, tmp_path / "p2.csv")
    true, wrong = ratios("62,90"), ratios("40,60")

    assert list(true.values()) == sorted(true.values(), reverse=True)
    assert true["spread"] > 3 * wrong["spread"]
    with pytest.raises(InputError, match="both breathing and a breath_hold"):
        ratios("62,64")


@pytest.mark.parametrize(("k_db", "shadow_db", "spread_db"), [(-60, 0, 5.57), (20, 0, 0.61), (60, 4, 4)])
def test_fading_has_the_spread_of_its_law(k_db, shadow_db, spread_db):
    times_s = np.arange(20_000.0)
    steady = Reads(times_s, np.zeros((len(times_s), 6)), np.full(len(times_s), "a"))
    faded_db = Fading(np.random.default_rng(0), k_db, 0.37, shadow_db)(steady).values[:, 0]

    assert faded_db.std() == pytest.approx(spread_db, rel=0.07)
    assert shadow_db or np.mean(10 ** (faded_db / 10)) == pytest.approx(1, rel=0.05)


def test_a_faded_recording_differs_in_strength_and_phase_alone(tmp_path):
    SENSOR.simulator.write("sleeper", 1, 10, tmp_path / "plain.csv")
    cellwatch("fade", tmp_path / "plain.csv", "--out", tmp_path / "faded.csv")
    plain, faded = (next(read_all(tmp_path / name, ReadOptions())) for name in ("plain.csv", "faded.csv"))

    assert faded.epcs.tolist() == plain.epcs.tolist()
    np.testing.assert_allclose(faded.times_s, plain.times_s, atol=1e-6)
    np.testing.assert_allclose(faded.values[:, 2:], plain.values[:, 2:])
    assert 0.5 < (faded.values - plain.values)[:, 0].std() < 2
