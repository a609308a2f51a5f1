import pytest

from tiprig.drivers.errors import InputError
from tiprig.reports.history.lookup import newest_pass, recognise


def test_a_serial_is_new_known_or_a_near_miss(store, add):
    assert recognise(store, "CT-001", False).text == "New tip."
    add("a", "2025-01-01", serial="CT-001")
    assert recognise(store, "ct-001", False).text == "Last passed on 2025-01-01."
    assert recognise(store, "CT-001", True).new
    for slip in ("CT-00l", "CT-OO1", "CT001", "CT_001", "CT-01", "CR-001", "TC-001", "CT-001a"):
        assert recognise(store, slip, False).near == ["CT-001"], slip
    for other in ("CT-002", "CT-010", "CT-011", "AB-001"):
        assert recognise(store, other, False).warning == "", other
    add("b", "2025-02-01", serial="CT-001", error=1.0)
    assert recognise(store, "CT-001", False).text.endswith("on 2025-02-01: fail.")


def test_the_newest_whole_pass_is_real_and_tells_of_a_later_failure(store, add):
    add("old", "2025-01-01")
    wanted = add("new", "2025-02-01")
    add("part", "2025-03-01", partial=True)
    add("sim", "2025-04-01", simulated=True)
    add("failed", "2025-05-01", error=1.0)
    path, notes = newest_pass(store, "t1")
    assert path == wanted
    assert "NOT PASSED SINCE" in notes[-1]


def test_a_real_tip_with_no_pass_never_gets_a_simulated_one(store, add):
    add("sim", simulated=True)
    add("failed", error=1.0)
    with pytest.raises(InputError, match="no whole pass"):
        newest_pass(store, "T1")
