import re

import numpy as np
import pandas as pd
import pint
import pytest

from tests.procedures.estimators.walks import GRAVITY, RADIUS, case, rms, true_calibration
from tests.reports.runs import empty_run
from tiprig.drivers.formats import ReadOptions, write_table
from tiprig.drivers.sim.world.tip import SimulatedTip
from tiprig.offline.estimate.api import estimate
from tiprig.procedures.estimators import METHODS, in_crutch_frame
from tiprig.procedures.results import Result
from tiprig.procedures.setup import Setup
from tiprig.reports.store.artefact import write_artefact

TRIAL = case("handle-0")


@pytest.fixture
def walk(tmp_path):
    write_table(tmp_path / "walk.csv", TRIAL.recording)
    return "walk.csv"


@pytest.fixture
def raw(tmp_path):
    """A tip's own readings in raw.csv, and its true coefficients in cal.h5."""
    tip = SimulatedTip(5, gravity=GRAVITY)
    write_table(tmp_path / "raw.csv", tip.sense(TRIAL.recording.time, TRIAL.state))
    truth = true_calibration(tip)
    results = {step: Result(truth[step]) for step in ("accel", "gyro", "force", "inclinometer")}
    setup = Setup(mounting=tuple(map(tuple, tip.mounting.tolist())), foot_radius=RADIUS)
    write_artefact(empty_run(results=results, setup=setup), tmp_path / "cal.h5")
    return "raw.csv"


def test_the_table_and_the_json_that_scripts_rely_on(cli, walk):
    done = cli("estimate", walk, "--out", "out.csv", "--foot-radius", "2 cm", "--json")
    table = pd.read_csv("out.csv")
    assert list(table) == ["time [s]", "pitch [deg]", "roll [deg]", "yaw [deg]"]
    assert table["time [s]"].to_numpy() == pytest.approx(TRIAL.recording.time)
    assert np.abs(table.to_numpy()[:, 1:3].T - TRIAL.angles[1:]).max() < 0.15
    assert (done.status, done.json["method"], done.json["cycles"]) == (0, "contact", 8)
    assert done.json["distance_m"] == pytest.approx(TRIAL.walk.distance, rel=0.005)
    assert done.json["indicators"]["cadence_steps_min"] == pytest.approx(82, rel=0.05)


@pytest.mark.parametrize("method", [name for name in METHODS if name != "onboard"])
def test_every_method_writes_every_output(cli, walk, tmp_path, method):
    files = ["--out", "out.csv", "--cycles", "cycles.csv", "--plot", "page.html"]
    options = ["--advance-plane", "--body-weight", "70", "--gate-times", "2", "12,0"]
    done = cli("estimate", walk, "--method", method, *files, *options)
    assert done.status == 0
    assert re.search(r"Speed +0\.80* +m/s", done.out)
    assert list(pd.read_csv("out.csv"))[4:] == ["anteroposterior [deg]", "lateromedial [deg]"]
    shares = pd.read_csv("cycles.csv")["peak_load_percent_bw"].to_numpy()
    assert shares == pytest.approx(TRIAL.walk.cycles.peak_load / 6.865, rel=0.08)
    assert "<svg" in (tmp_path / "page.html").read_text(encoding="utf-8")


def test_a_calibration_brings_its_mounting_and_foot_radius(cli, raw):
    done = cli("estimate", raw, "--calibration", "cal.h5", "--out", "out.csv", "--json")
    assert rms(pd.read_csv("out.csv")["pitch [deg]"] - TRIAL.angles[1]) < 0.15
    assert done.json["distance_m"] == pytest.approx(TRIAL.walk.distance, rel=0.003)
    assert "magnetometer is not calibrated" in done.err
    assert "incl_" not in done.err
    given = cli("estimate", raw, "--calibration", "cal.h5", "--foot-radius", "0", "--json")
    assert given.json["distance_m"] < 0.995 * done.json["distance_m"]
    assert "--mounting" in cli("estimate", raw, "--calibration", "cal.h5", "--mounting=x,y,z").err


def test_raw_volts_are_used_where_they_can_be_and_refused_where_not(cli, raw):
    done = cli("estimate", raw, "--mounting", "z,x,y", "--method", "pitch", "--json")
    assert done.json["cycles"] == 8
    assert "accelerometer gave the tilt" in done.err
    refused = cli("estimate", raw, "--method", "inclinometer")
    assert refused.status == 2
    assert "--calibration" in refused.err


@pytest.mark.parametrize(
    ("words", "message"),
    [
        (["--method", "kalman"], "contact, cahrs"),
        (["--method", "onboard"], "'qw'"),
        (["--lever", "10"], "cannot be right"),
        (["--lever", "3 kg"], "Lever"),
        (["--body-weight", "0"], "above zero"),
        (["--gate-times", "9", "1"], "earlier first"),
        (["--lambda", "60"], "0 to 1"),
        (["--out", "walk.csv"], "never overwritten"),
        (["--out", "a.csv", "--cycles", "a.csv"], "of their own"),
        (["--out", "none/a.csv"], "no folder"),
        (["--out", "a.h5"], "text table"),
        (["--out", "a.csv", "--plot", "a.png"], ".html"),
    ],
)
def test_bad_options_are_refused_and_nothing_is_written(cli, walk, tmp_path, words, message):
    done = cli("estimate", walk, *words)
    assert (done.status, done.out) == (2, "")
    assert message in done.err
    assert [path.name for path in tmp_path.iterdir()] == [walk]


def test_real_crutches_and_feet_through_the_command(cli, data):
    crutch = next((data / "crutch_pair").glob("crutch2*"))
    assert cli("estimate", crutch, "--json").json["cycles"] == 8
    names = ["--map", "acc=right_sensor_acc [m/s^2]", "--map", "gyr=right_sensor_gyr [deg/s]"]
    done = cli(
        "estimate", data / "gaitmap/imu_sample.csv", *names, "--rate=204.8", "--lever=0", "--json"
    )
    assert done.json["distance_m"] == pytest.approx(40.85, rel=0.02)  # the heel marker's


def test_the_python_api_takes_quantities_and_a_mounting():
    quantity = pint.UnitRegistry().Quantity
    upside_down = in_crutch_frame(TRIAL.recording, np.diag([1, -1, -1]))
    found = estimate(
        upside_down,
        reading=ReadOptions(mounting="x,-y,-z"),
        foot_radius=quantity(20, "mm"),
        body_weight=quantity(0.7, "kN"),
        gate_times=["500 ms", quantity(10.5, "s")],
    )
    assert TRIAL.distance_error(found) < 0.3
    assert found.indicators["speed_m_s"] == pytest.approx(0.8)
    assert found.indicators["peak_load_percent_bw"] == pytest.approx(40, rel=0.08)


def test_samples_that_the_reader_filled_in_get_no_row(cli, tmp_path):
    kept = np.delete(np.arange(len(TRIAL.recording)), [700, 701, 900])
    write_table(tmp_path / "lossy.csv", TRIAL.recording.rows(kept))
    assert "filled" in cli("estimate", "lossy.csv", "--out", "out.csv").err
    table = pd.read_csv("out.csv")
    assert table["time [s]"].to_numpy() == pytest.approx(TRIAL.recording.time[kept])
    assert rms(table["pitch [deg]"] - TRIAL.angles[1][kept]) < 0.15


@pytest.mark.parametrize(
    ("line", "status", "words"),
    [
        ("cycles = { min = 8, max = 8 }", 0, ""),
        ("highest_load_n = { max = 100 }", 1, "must be at most 100"),
        ("distance_m = { min = 100 }", 1, "must be at least 100"),
        ("speed_m_s = { min = 0.1 }", 1, "not measured"),
        ("distanse_m = { min = 1 }", 2, "distance_m"),
        ("distance_m = 30", 2, "min = 29.5"),
        ('distance_m = { max = "30 ft" }', 2, "bare numbers"),
        ("distance_m = { min = 2, max = 1 }", 2, "above max"),
        ("", 2, "tiprig validate"),
    ],
)
def test_limits_give_a_verdict(cli, walk, tmp_path, line, status, words):
    (tmp_path / "limits.toml").write_text(f"[estimate]\n{line}\n", encoding="utf-8")
    done = cli("estimate", walk, "--limits", "limits.toml", "--json")
    assert done.status == status
    assert words in done.err
    if status < 2:
        assert done.json["verdict"] == ("pass", "fail")[status]
