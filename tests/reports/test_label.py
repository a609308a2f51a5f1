import io
import re
from pathlib import Path
from xml.etree import ElementTree

import pytest
import segno
from pypdf import PdfReader

from tests.reports.runs import full_run
from tiprig.drivers.errors import InputError
from tiprig.reports.handouts import KINDS, handout
from tiprig.reports.label import label_bytes
from tiprig.reports.store.artefact import write_artefact
from tiprig.reports.store.folders import clean_serial


def test_the_code_names_tip_and_run_and_scans_back_as_the_serial():
    svg = ElementTree.fromstring(label_bytes(full_run(serial="Ñ<1>"), Path("a.svg")))
    assert [text.text for text in svg[2:5]] == ["Ñ<1>", "PASS", "2025-03-01"]
    scanned = "Ñ<1> tiprig run-1 2025-03-01 PASS"
    matrix = segno.make_qr(scanned, error="m", encoding="utf-8").matrix
    side = 28 / (len(matrix) + 8)
    drawn = {
        (round(float(x) / side) - 4, round((float(y) - 0.5) / side) - 4)
        for x, y in re.findall(r"M(\S+) ([\d.]+)", svg[1].get("d"))
    }
    assert drawn == {(x, y) for y, row in enumerate(matrix) for x, on in enumerate(row) if on}
    assert clean_serial(scanned) == "Ñ<1>"


@pytest.mark.parametrize(
    ("changes", "said"),
    [
        ({"error": 1.0}, "FAIL .* DO NOT USE"),
        ({"void": {"reason": "x"}}, "VOID .* DO NOT USE"),
        ({"partial": True, "simulated": True}, r"PASS \(PARTIAL\) .* SIMULATED"),
    ],
)
def test_only_a_plain_pass_looks_like_one(changes, said):
    (page,) = PdfReader(io.BytesIO(label_bytes(full_run(**changes), Path("a.pdf")))).pages
    assert re.search(said, " ".join(page.extract_text().split()))


def test_every_handout_is_of_its_run_and_a_failure_gives_no_coefficients(tmp_path):
    write_artefact(full_run(), tmp_path / "a.h5")
    for name in KINDS:
        content = handout(tmp_path / "a.h5", name).content
        assert content.startswith(b"%PDF") if name.endswith(".pdf") else b"run-1" in content
    write_artefact(full_run(error=1.0), tmp_path / "b.h5")
    with pytest.raises(InputError, match="did not pass"):
        handout(tmp_path / "b.h5", "tip.h")
