import json
import math
import shutil
from pathlib import Path

import pytest

import tiprig
from tests.reports.runs import full_run
from tiprig.reports.history.lookup import last_calibration
from tiprig.reports.store.artefact import write_artefact

TIP = Path("tiprig-store/T1")


@pytest.fixture
def exported(cli):
    """A store with two passes of T1. Gives the run that `export T1` uses."""
    for name, month in (("old", 1), ("new", 2)):
        run = full_run(id=name, started=f"2025-0{month}-01T10:00Z")
        write_artefact(run, TIP / f"{name}.h5")

    def run_used():
        assert cli("export", "t1", "--out", "t.json").status == 0
        return json.loads(Path("t.json").read_text())["run"]

    return run_used


def test_a_void_run_is_unchanged_and_nothing_uses_it(cli, exported):
    assert exported() == "new"
    before = (TIP / "new.h5").read_bytes()
    (TIP / "new.html").write_text("as issued")
    shutil.copy(TIP / "new.h5", "copy.h5")
    assert cli("void", "new", "--reason", "Wrong tip", "--operator", "Bench 2").status == 0
    assert (TIP / "new.h5").read_bytes() == before
    assert exported() == last_calibration("tiprig-store", "T1", False)["accel"]["run"] == "old"
    assert "by Bench 2: Wrong tip." in (TIP / "new.html").read_text("utf-8")
    assert (TIP / "new.as-issued.html").read_text() == "as issued"
    assert cli("history", "--json").json["tips"][0]["last_pass"] == "2025-01-01"
    assert "VOID (was pass)" in cli("history", "T1").out
    assert "Wrong tip" in cli("export", "copy.h5", "--out", "t.h").err
    assert cli("export", "new", "--out", "t.h", "--allow-failed").status == 0
    assert "#define TIPRIG_PASSED 0" in Path("t.h").read_text("utf-8")
    with pytest.raises(tiprig.InputError, match="void"):
        tiprig.apply(TIP / "new.h5", "any.csv")
    assert "void already" in cli("void", TIP / "new.h5", "--reason", "Again").err
    (TIP / "new.void").write_bytes(b"\xff")
    assert exported() == "old"
    (TIP / "new.void").unlink()
    assert exported() == "new"


def test_a_tip_with_only_void_runs_is_listed_as_needing_a_pass(cli, exported):
    for name in ("old", "new"):
        cli("void", name, "--reason", "Plate")
    assert cli("history", "T1").out.startswith("T1: no full pass.")
    assert "no whole pass" in cli("export", "T1", "--out", "t.h").err


def test_its_reanalyses_go_with_it_and_a_redone_run_is_named(cli, exported):
    origin = {"id": "new", "started": "2025-02-01T10:00Z"}
    write_artefact(full_run(id="again", original=origin), "tiprig-store/elsewhere/a.h5")
    write_artefact(full_run(id="redo", redone=origin, partial=True), TIP / "redo.h5")
    assert exported() == "again"
    assert "Run redo kept steps of it" in cli("void", TIP / "new.h5", "--reason", "Plate").out
    assert exported() == "old"


@pytest.mark.parametrize(
    ("words", "said"),
    [
        (["T1", "--reason", "x"], "new (2025-02-01, pass)"),
        (["new", "--reason", " "], "Say why"),
        (["gone.h5", "--reason", "x"], "does not exist"),
        (["new", "--reason", "x", "--store", "absent"], "no store at absent"),
    ],
)
def test_refusals_withdraw_nothing(cli, exported, words, said):
    outcome = cli("void", *words)
    assert (outcome.status, exported()) == (2, "new")
    assert said in outcome.err


def test_report_label_and_apply_take_a_serial(cli, exported):
    Path("raw.csv").write_text(
        "time [s],acc_x [m/s^2],acc_y [m/s^2],acc_z [m/s^2]\n0,0,0,9\n1,0,0,9\n"
    )
    for words in (["report", "T1"], ["label", "T1"], ["apply", "T1", "raw.csv"]):
        outcome = cli(*words, "--out", "out.csv" if "apply" in words else "out.html")
        assert outcome.status == 0, outcome.err
        assert "whole pass of T1 on 2025-02-01" in outcome.err
    assert "Did you mean 'T1'?" in cli("report", "Tl", "--out", "r.html").err


def test_no_fit_is_built_on_a_void_run(cli, exported):
    rows = [f"{angle},{2.5 + 2 * math.sin(math.radians(angle))}" for angle in range(-45, 46, 15)]
    Path("sweep.csv").write_text("\n".join(["ref_angle [deg],incl_x [V]", *rows]))
    cli("void", "new", "--reason", "Wrong tip")
    done = cli("fit", "inclinometer", "sweep.csv", "--calibration", TIP / "new.h5", "--out", "n.h5")
    assert (done.status, Path("n.h5").exists()) == (2, False)
    assert "withdrawn as void" in done.err
