from pathlib import Path

import pytest

from tests.reports.runs import full_run
from tiprig.reports.artefact import verify_artefact, write_artefact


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


def test_a_changed_artefact_gets_no_certificate(cli):
    write_artefact(full_run(), "run.h5")
    Path("run.h5").write_bytes(Path("run.h5").read_bytes().replace(b"T1", b"T2"))
    assert cli("report", "run.h5", "--out", "r.html").status == 2
    assert not Path("r.html").exists()
