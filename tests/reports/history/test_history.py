import errno
import os
import shutil
from datetime import date

import numpy as np
import pytest

from tests.reports.runs import full_run
from tiprig.drivers.errors import InputError
from tiprig.procedures.results import Result
from tiprig.procedures.setup import Reference, Setup
from tiprig.reports.history.listing import history
from tiprig.reports.history.lookup import last_calibration
from tiprig.reports.history.page import history_page
from tiprig.reports.store import artefact


def rows(store, key, serial="T1", coefficient="accel.bias.x"):
    return [row for row in history(store, serial).values[key] if row["coefficient"] == coefficient]


def ids(store):
    return [run["id"] for run in history(store).values["runs"]]


def of(name, day):
    return {"id": name, "started": f"{day}T12:00:00+00:00"}


def test_last_calibration_takes_each_step_from_its_newest_pass(store, add):
    both = {**full_run().results, "force": Result({"knots": [0, 1], "forces": [0, 300]})}
    add("full", "2025-01-01", results=both)
    add("part", "2025-02-01", bias_x=0.2, partial=True, serial="t1")
    add("failed", "2025-03-01", error=1.0)
    add("stopped", "2025-03-02", verdict="stopped")
    add("simulated", "2025-04-01", simulated=True)
    add("other", "2025-05-01", serial="T2")
    add("again", "2025-06-01", results=both, original=of("full", "2025-01-01"))
    last = last_calibration(store, "T1", False)
    assert {step: last[step]["run"] for step in last} == {"accel": "part", "force": "again"}
    assert last["accel"]["bias"][0] == 0.2
    assert last_calibration(store, "T1", True)["accel"]["run"] == "simulated"


def test_a_new_store_has_no_calibration_and_is_not_created(store):
    assert last_calibration(store, "T1", False) == {}
    assert not store.exists()


def test_runs_are_ordered_by_instant_not_by_clock_face(store, add):
    add("earlier", "2025-10-26T02:30:00+02:00")
    add("later", "2025-10-26T02:10:00+01:00")
    assert ids(store) == ["earlier", "later"]


@pytest.mark.parametrize(("step", "drifted"), [(0.003, False), (0.09, False), (0.11, True)])
def test_drift_is_judged_against_the_error_in_use(step, drifted, store, add):
    for month in (1, 2, 3):
        results = full_run(bias_x=month * step).results
        results["accel"].values["in_use"] = {"bound": 0.1, "unit": "m/s^2", "conditions": ""}
        add(f"r{month}", f"2025-0{month}-01", results=results)
    result = history(store, "T1")
    (sensor,), (row,) = result.values["sensors"], rows(store, "drift")
    assert (sensor["shift"], sensor["since_first"]) == pytest.approx([1.01 * step, 2.02 * step])
    assert (sensor["drifted"], row["drifted"], row["runs"]) == (drifted, drifted, 3)
    assert row["ratio"] == pytest.approx(step / np.hypot(0.003, 0.003))
    assert not rows(store, "drift", coefficient="accel.bias.y")[0]["drifted"]
    assert list(result.plots[0].series[0].x) == [0, 31, 59]


def test_a_redone_run_does_not_hide_the_drift_since_last_year(store, add):
    add("a", "2024-01-01", bias_x=0.0)
    add("b", "2025-01-01", bias_x=0.5, error=1.0)
    add("c", "2025-01-01T13:00Z", bias_x=0.5, redone={"id": "b"})
    assert [row["drifted"] for row in history(store, "T1").values["sensors"]] == [True]


def test_force_is_compared_at_equal_loads_never_at_knots(store, add):
    for day, loads in (("2025-01-01", [100, 200]), ("2025-02-01", [200, 300])):
        values = {
            "forces": [0.0, loads[1]],
            "checkpoints": {"loads": loads, "readings": np.array(loads) / 250},
            "uncertainty": {"forces": [1, 1], "checkpoints": {"readings": [0.01, 0.01]}},
        }
        add(day, day, results={"force": Result(values)})
    drift = history(store, "T1").values["drift"]
    assert [(row["coefficient"], row["change"]) for row in drift] == [("force.reading.200N", 0)]


def test_a_change_of_unit_is_not_drift(store, add):
    in_counts = full_run(bias_x=300.0).results
    in_counts["accel"].units["bias"] = "counts"
    add("a", "2025-01-01", results=in_counts)
    add("b", "2025-02-01")
    assert rows(store, "drift") == []


def test_simulated_and_real_runs_never_meet(store, add):
    add("real", "2025-01-01")
    add("sim", "2025-02-01", simulated=True, bias_x=5.0)
    add("sim-peer", "2025-02-01", simulated=True, serial="T2")
    values = history(store, "T1").values
    assert values["drift"] == []
    assert {row["simulated"] for row in values["peers"]} == {True}
    assert [tip["last_pass"] for tip in values["tips"]] == ["2025-01-01", "2025-02-01"]


@pytest.mark.parametrize("removed", [(), ("a",), ("b",), ("a", "b")])
def test_reanalyses_and_copies_are_not_new_measurements(removed, store, add):
    paths = {
        "a": add("a", "2025-01-01"),
        "b": add("b", "2025-06-01", original=of("a", "2025-01-01")),
        "c": add("c", "2025-07-01", original=of("b", "2025-01-01")),
    }
    shutil.copy(paths["c"], store / "copy.h5")
    for name in removed:
        paths[name].unlink()
    values = history(store, "T1").values
    assert len(values["runs"]) == 3 - len(removed)
    assert values["drift"] == []
    assert [(tip["measurements"], tip["due"]) for tip in values["tips"]] == [(1, "2026-01-01")]


def test_a_tip_is_set_against_the_other_tips_that_passed(store, add):
    for number, bias in enumerate([0.10, 0.11, 0.12, 0.13, 0.14]):
        add(f"p{number}", serial=f"P{number}", bias_x=bias)
    add("bad", serial="BAD", bias_x=9.0, error=1.0)
    add("own", bias_x=0.30)
    (row,) = rows(store, "peers")
    assert (row["others"], row["median"], row["unusual"]) == (5, 0.12, True)
    assert row["score"] == pytest.approx(0.18 / np.hypot(0.014826, 0.0015))
    assert rows(store, "peers", "P2")[0]["unusual"] is False


def test_what_is_due(store, add):
    add("1", "2025-01-01", serial="LATE")
    add("2", "2025-05-01", serial="LATE", partial=True)
    add("3", "2025-03-01", serial="SOON")
    add("4", "2025-05-01", serial="FINE")
    add("5", "2025-05-02", serial="FINE", verdict="stopped")
    add("6", "2025-05-01", serial="BROKE")
    add("7", "2025-05-02", serial="BROKE", error=1.0)
    add("8", "2025-05-01", serial="BAD", error=1.0)
    tips = history(store, interval_days=100, today=date(2025, 6, 1)).values["tips"]
    assert [(tip["serial"], tip["status"], tip["due"]) for tip in tips] == [
        ("BROKE", "not passed since", None),
        ("LATE", "overdue", "2025-04-11"),
        ("BAD", "no full pass", None),
        ("SOON", "due soon", "2025-06-09"),
        ("FINE", "ok", "2025-08-09"),
    ]


def test_the_index_follows_the_files(store, add):
    first, second, third = (add(name, f"2025-0{n}-01") for n, name in enumerate("abc", 1))
    assert ids(store) == ["a", "b", "c"]
    first.rename(store / "moved.h5")
    second.unlink()
    content = bytearray(third.read_bytes())
    content[-9] ^= 1
    third.write_bytes(content)
    values = history(store).values
    assert [run["artefact"] for run in values["runs"]] == [str(store / "moved.h5")]
    assert [file["artefact"] for file in values["damaged"]] == [str(third)]
    assert last_calibration(store, "T1", False)["accel"]["run"] == "a"


@pytest.mark.parametrize("spoil", [lambda _: b"", lambda old: old.replace(b'"fail"', b'"pass"')])
def test_a_spoilt_index_is_rebuilt(spoil, store, add):
    add("a", error=1.0)
    history(store)
    (store / ".index").write_bytes(spoil((store / ".index").read_bytes()))
    assert history(store).values["runs"][0]["verdict"] == "fail"


@pytest.mark.parametrize("read_only", [False, True])
def test_an_indexed_store_is_not_read_again(read_only, store, add, monkeypatch):
    add("a")
    replace = os.replace

    def refuse_in_store(source, target):
        if read_only and target.is_relative_to(store):
            raise OSError(errno.EROFS, "Read-only file system")
        replace(source, target)

    monkeypatch.setattr(os, "replace", refuse_in_store)
    history(store)
    monkeypatch.delattr(artefact, "read_artefact")
    assert ids(store) == ["a"]
    assert (store / ".index").exists() != read_only


@pytest.mark.skipif(os.name == "nt", reason="links need a privilege on Windows")
def test_linked_folders_are_read_once(store, add, tmp_path):
    folder = add("a").parent
    folder.symlink_to(folder.rename(tmp_path / "elsewhere"))
    (folder / "loop").symlink_to(store)
    assert (ids(store), history(store).notes) == (["a"], [])


def test_an_unknown_serial_suggests_a_near_one(store, add):
    add("a", serial="Muñeca-7")
    with pytest.raises(InputError, match="Did you mean 'Muñeca-7'"):
        history(store, "muneca-7")


def test_the_page_links_tips_and_keeps_serials_as_text(store, add):
    assert "no runs yet" in history_page(store)
    add("a", "2025-01-01", serial="<b>&1")
    add("b", "2025-02-01", serial="<b>&1")
    assert '<a href="?serial=%3Cb%3E%261">&lt;b&gt;&amp;1</a>' in history_page(store)
    page = history_page(store, "<B>&1")
    assert "Drift since the first run" in page
    assert "<b>" not in page


def test_the_page_searches_and_offers_only_a_pass_for_export(store, add):
    add("good", "2025-01-01")
    add("bad", "2025-02-01", error=1.0, serial="T2", batch="Spring")
    page = history_page(store)
    assert all(f"/run/{end}" in page for end in ("good/tip.h", "bad/certificate.pdf"))
    assert "/run/bad/tip.h" not in page
    assert "/run/good/" not in history_page(store, search="spring 2025-02")
    assert "No run matches" in history_page(store, search="spring 2025-01")


def test_a_tip_that_arrived_out_of_tolerance_is_not_ok_until_a_clean_pass(store, add):
    add("a", "2025-01-01")
    found = full_run(error=0.06).checks
    add("b", "2025-06-01", as_found=found, previous={"accel": {"run": "a"}})
    values = history(store, "T1", today=date(2025, 7, 1)).values
    assert values["tips"][0]["status"] == "arrived out of tolerance"
    assert "Its data since 2025-01-01 are suspect" in " ".join(values["summary"])
    add("c", "2025-06-20")
    values = history(store, "T1", today=date(2025, 7, 1)).values
    assert values["tips"][0]["status"] == "ok"
    assert "Its data since 2025-01-01 are suspect" in " ".join(values["summary"])


def test_the_tips_that_relied_on_a_certificate(store, add):
    def listing(**numbers):
        return Setup(references={name: Reference(0.1, text) for name, text in numbers.items()})

    add("a", "2025-01-01")
    add("b", "2025-02-01", setup=listing(fixture="C-78"))
    add("c", "2025-03-01", serial="T2")
    add("unused", serial="T3", setup=listing(fixture="C-7", stairs="C-77"))
    values = history(store, reference=" c-77").values
    assert [(row["serial"], row["replaced"]) for row in values["relied"]] == [
        ("T1", "2025-02-01"),
        ("T2", None),
    ]
    assert [run["id"] for run in values["runs"]] == ["a", "c"]
    assert "C-7, C-77, C-78" in history(store, reference="C77").values["summary"][0]
