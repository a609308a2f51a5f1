"""format-1.h5 is a simulated run, cut down. Never write it again: labs hold files like it."""

from pathlib import Path

from tiprig.reports.store.artefact import read_artefact, verify_artefact

FILE = Path(__file__).parents[1] / "format-1.h5"


def test_it_still_verifies_and_reads():
    assert verify_artefact(FILE).startswith("c520a7f22af8feee163c3b92cfdbfa89")
    run = read_artefact(FILE)
    assert (run.serial, run.simulated, run.verdict, run.partial) == ("Ñ-1", True, "pass", True)
    assert run.setup.gravity == 9.804
    assert run.setup.references["fixture"].certificate == "SIMULATED"
    values = run.results["accel"].values
    assert (values["bias"][0], values["matrix"][0, 1]) == (
        0.08950490226759064,
        0.004395280803812043,
    )
    assert (run.checks[0].key, run.checks[0].measurement.value) == (
        "accel.gain",
        0.42889748833105923,
    )
    assert [check.key for check in run.as_found] == ["accel.held_out"]
    assert run.previous["accel"]["run"] == "20261220-061822-cec8d5"
    rejected, accepted = run.captures
    assert rejected.rejected.startswith("The tip moved")
    assert list(accepted.streams["tip"]["acc_x"]) == [4.5583, 4.5607, 4.5559]


def test_it_still_gives_a_certificate(cli):
    assert cli("report", FILE, "--out", "r.html").status == 0
    html = Path("r.html").read_text("utf-8")
    for wanted in ("0.4289 ± 0.0069", "No cross-checks were made", "Angle at rest, by accel"):
        assert wanted in html
