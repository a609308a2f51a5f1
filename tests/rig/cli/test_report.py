from pathlib import Path

import pytest

from tests.reports.runs import full_run
from tiprig.reports.store.artefact import read_artefact, verify_artefact, write_artefact


def test_a_report_carries_its_artefacts_checksum(cli):
    checksum = write_artefact(full_run(), "run.h5")
    assert cli("report", "run.h5", "--out", "new/r.HTML").status == 0
    assert checksum in Path("new/r.HTML").read_text("utf-8")
    assert cli("report", "run.h5", "--out", "r.pdf").status == 0
    assert Path("r.pdf").read_bytes().startswith(b"%PDF")


@pytest.mark.parametrize(("out", "said"), [("r.docx", ".html or .pdf"), ("run.h5", "itself")])
def test_a_wrong_name_is_refused_and_harms_nothing(cli, out, said):
    checksum = write_artefact(full_run(), "run.h5")
    outcome = cli("report", "run.h5", "--out", out)
    assert outcome.status == 2
    assert said in outcome.err
    assert verify_artefact("run.h5") == checksum


def test_a_returning_tip_from_the_bench_to_its_certificate(cli):
    words = ["calibrate", "--sim", "--only", "inclinometer", "--json", "--serial"]
    first, second = (cli(*words, serial).json for serial in ("Ñu/1", "n\u0303U/1"))
    earlier, run = (read_artefact(made["artefact"]) for made in (first, second))
    assert cli("report", second["artefact"], "--out", "r.html").status == 0
    html = Path("r.html").read_text("utf-8")
    assert f"earlier coefficients, of run {earlier.id}" in html
    assert html.count("<svg") == len(run.results["inclinometer"].plots) > 0
    drift = cli("history", "ñu/1", "--json").json["drift"]
    assert "inclinometer.y.offset" in [row["coefficient"] for row in drift]


def test_a_changed_artefact_gets_no_certificate(cli):
    write_artefact(full_run(), "run.h5")
    Path("run.h5").write_bytes(Path("run.h5").read_bytes().replace(b"T1", b"T2"))
    assert cli("report", "run.h5", "--out", "r.html").status == 2
    assert not Path("r.html").exists()
