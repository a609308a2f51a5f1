import json
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from tests.procedures.loading import one_file, recordings, rms
from tiprig.drivers.formats import write_table
from tiprig.reports.store.artefact import read_artefact, write_artefact


@pytest.fixture
def fitted(cli):
    """cal.h5 from two loggers' files, and walk.csv with loads past the calibrated range."""
    for name, recording in zip(
        ("tip", "plate"), recordings(0, "dahl", 4.2, seconds=15), strict=False
    ):
        write_table(f"{name}.csv", recording)
    assert cli("fit", "force", "tip.csv", "--reference", "plate.csv", "--out", "cal.h5").status == 0
    walk = one_file(1, "dahl", tap=False, peak=540, seconds=10)
    columns = {"time [ms]": 1000 * walk.time, "force [mV]": 1000 * walk["force"]}
    columns |= {"ref_force [N]": walk["ref_force"], "gyr_x [deg/s]": 180.0, "Temp [degC]": 21.5}
    pd.DataFrame(columns | {"side": "left"}).to_csv("walk.csv", index=False)
    return cli


def errors(name):
    table = pd.read_csv(name)
    return (table["force [N]"] - table["ref_force [N]"])[table["ref_force [N]"].between(40, 480)]


def resave(**changes):
    write_artefact(replace(read_artefact("cal.h5"), **changes), "other.h5")


def test_the_same_columns_come_back_corrected_in_si(fitted):
    outcome = fitted("apply", "cal.h5", "walk.csv", "--out", "out.csv")
    table = pd.read_csv("out.csv")
    assert outcome.status == 0
    assert list(table.columns[:4]) == ["time [s]", "force [N]", "ref_force [N]", "gyr_x [rad/s]"]
    assert table.iloc[100].tolist() == [1.0, 0.0, 0.0, pytest.approx(np.pi), 21.5, "left"]
    assert rms(errors("out.csv")) < 2
    assert "outside the calibrated range" in outcome.err
    assert "not corrected: gyr_x" in outcome.err


def test_flags_and_the_static_curve(fitted):
    fitted("apply", "cal.h5", "walk.csv", "--out", "out.csv", "--flags", "--static")
    table = pd.read_csv("out.csv")
    load = table["ref_force [N]"]
    assert 7 < rms(errors("out.csv")) < 11
    for flag, rows in ((-1, load < 10), (0, load.between(50, 470)), (1, load > 520)):
        assert set(table["force_flag"][rows]) == {flag}


@pytest.mark.parametrize(
    ("words", "cause"),
    [
        (["apply", "cal.h5", "walk.csv", "--out", "./walk.csv"], "never overwritten"),
        (["apply", "cal.h5", "walk.csv", "--out", "cal.h5"], "never overwritten"),
        (["apply", "cal.h5", "walk.csv", "--out", "run.h5"], "name it run.csv"),
        (["apply", "cal.h5", "plate.csv", "--out", "out.csv"], "none of the channels"),
        (["apply", "walk.csv", "tip.csv", "--out", "out.csv"], "walk.csv"),
        (["apply", "cal.h5", "tip.csv", "--out", "o.csv", "--columns", "-,force [counts]"], "in V"),
        (["export", "cal.h5", "--out", "cal.h5"], "never overwritten"),
        (["export", "cal.h5", "--out", "tip.txt"], ".h, .json, .mat, .csv"),
    ],
)
def test_a_refusal_changes_no_file(fitted, words, cause):
    before = {path: path.read_bytes() for path in Path().iterdir()}
    outcome = fitted(*words)
    assert outcome.status == 2
    assert cause in outcome.err
    assert {path: path.read_bytes() for path in Path().iterdir()} == before


def test_a_corrected_file_is_not_corrected_again(fitted):
    fitted("apply", "cal.h5", "walk.csv", "--out", "out.csv")
    assert "'force' is in N" in fitted("apply", "cal.h5", "out.csv", "--out", "again.csv").err


@pytest.mark.parametrize("words", [["apply", "other.h5", "walk.csv"], ["export", "other.h5"]])
def test_a_failed_calibration_needs_a_flag_and_a_simulated_one_is_announced(fitted, words):
    resave(verdict="fail", simulated=True)
    assert fitted(*words, "--out", "out.csv").status == 2
    assert not Path("out.csv").exists()
    outcome = fitted(*words, "--out", "out.csv", "--allow-failed")
    assert outcome.status == 0
    assert "SIMULATED" in outcome.err
    assert "DID NOT PASS" in outcome.err


def test_an_export_names_its_artefact(fitted):
    assert fitted("export", "cal.h5", "--out", "tip.JSON").status == 0
    record = json.loads(Path("tip.JSON").read_text())
    assert (record["verdict"], record["simulated"]) == ("none", False)
    assert record["checksum"] in fitted("verify", "cal.h5").out


@pytest.mark.parametrize("channel", ["incl_x", "incl_y"])
def test_tilt_needs_no_time_and_comes_back_in_degrees(cli, channel):
    angles = np.arange(-45, 46, 15)
    volts = 2.5 + 2 * np.sin(np.radians(angles + 1))
    pd.DataFrame({f"{channel} [V]": volts, "ref_angle [deg]": angles}).to_csv("t.csv", index=False)
    assert cli("fit", "inclinometer", "t.csv", "--out", "cal.h5").status == 0
    assert cli("apply", "cal.h5", "t.csv", "--out", "out.csv").status == 0
    np.testing.assert_allclose(pd.read_csv("out.csv")[f"{channel} [deg]"], angles, atol=1e-9)
