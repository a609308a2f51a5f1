from pathlib import Path

from tests.reports.runs import full_run
from tiprig.reports.store.artefact import write_artefact


def test_an_intact_artefact_shows_its_checksum(cli):
    checksum = write_artefact(full_run(), "run.h5")
    outcome = cli("verify", "run.h5")
    assert (outcome.status, outcome.out) == (0, f"run.h5: intact, checksum {checksum}\n")


def test_one_damaged_file_fails_a_store_and_the_rest_are_still_checked(cli):
    write_artefact(full_run(), "store/T1/b.h5")
    Path("store/T1/a.h5").write_bytes(Path("store/T1/b.h5").read_bytes()[:9000])
    outcome = cli("verify", "store", "--json")
    assert (outcome.status, outcome.json["intact"]) == (2, False)
    assert [row["intact"] for row in outcome.json["artefacts"]] == [False, True]
    assert "a.h5 is damaged or cut short" in outcome.err


def test_nothing_to_check_is_not_a_success(cli):
    assert cli("verify", ".").status == 2
    assert cli("verify", "absent.h5").status == 2
