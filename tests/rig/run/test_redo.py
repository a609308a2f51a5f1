"""`--redo`: one step again, with the others of the tip's last run."""

import shutil
from datetime import datetime, timedelta

import pytest

import tiprig
from tests.rig.run.benches import Meddler, run_once, runner_on, simulated_bench


@pytest.fixture(scope="module")
def failed(tmp_path_factory):
    """A run whose force step fails, for a slider that was since cleaned."""
    store = tmp_path_factory.mktemp("failed")
    request = {
        "plan": "quick",
        "operator": "A",
        "batch": "B7",
        "limits": '[gyro]\nbias = "9 deg/s"',
    }
    finished = run_once(store, ["gyro", "force"], bench={"faults": ["bad-friction"]}, **request)
    assert finished.run.verdict == "fail"
    return store, finished


@pytest.fixture
def store(failed, tmp_path):
    return shutil.copytree(failed[0], tmp_path / "store")


def test_a_redo_keeps_the_other_steps_and_names_who_took_each(failed, store):
    first, before = failed[1].run, failed[1].artefact.read_bytes()
    with simulated_bench() as simulated:
        operator = Meddler(simulated.bench.desk, lambda prompt: None)
        finished = runner_on(simulated, store, redo=["force"], operator="B").execute()
    run = tiprig.read_artefact(finished.artefact)
    assert "mount" not in operator.asked
    assert (run.verdict, run.batch, run.redone["id"]) == ("pass", "B7", first.id)
    assert [(step.name, step.operator) for step in run.steps] == [("gyro", "A"), ("force", "B")]
    assert run.steps[0].taken < first.finished < run.steps[1].taken
    assert run.results["gyro"].values["gains"] == pytest.approx(
        first.results["gyro"].values["gains"]
    )
    assert {check.key: check.limit.value for check in run.checks}["gyro.bias"] == 9
    assert (store / failed[1].artefact.relative_to(failed[0])).read_bytes() == before


def test_a_redo_on_another_tip_is_refused(store):
    run = run_once(store, [], redo=["force"], bench={"seed": 1, "repeats": "decline"}).run
    assert (run.verdict, run.crosschecks[0].cause) == ("refused", "tip-swapped")


def test_a_redo_needs_captures_that_can_show_the_tip(store, monkeypatch):
    monkeypatch.setattr("tiprig.run.redo.rests_of", lambda job: None)
    run = run_once(store, [], redo=["force"]).run
    assert (run.verdict, "Nothing shows that this is the tip" in run.reasons[0]) == (
        "refused",
        True,
    )


def test_a_redo_that_is_stopped_resumes_as_a_redo(failed, store):
    with simulated_bench() as simulated:
        desk = simulated.bench.desk
        Meddler(desk, lambda prompt: desk.cancel("Stop."))
        assert runner_on(simulated, store, redo=["force"], operator="B").execute().resumable
    run = run_once(store, [], resume=True, operator="C").run
    assert (run.verdict, run.redone["id"]) == ("pass", failed[1].run.id)
    assert [step.operator for step in run.steps] == ["A", "C"]


def test_a_redo_is_refused_late_or_on_another_bench(store, monkeypatch):
    class Later(datetime):
        @classmethod
        def now(cls):
            return datetime.now() + timedelta(hours=4, minutes=1)

    with pytest.raises(tiprig.InputError, match=r"differs in \[servo\]"):
        run_once(
            store,
            [],
            redo=["force"],
            edit=lambda text: text.replace("[servo]", '[servo]\ntimeout = "3 s"'),
        )
    with pytest.raises(tiprig.InputError, match="--plan quick"):
        run_once(store, [], redo=["force"], plan="standard")
    with pytest.raises(tiprig.InputError, match="no run of 'T1'"):
        run_once(store / "empty", [], redo=["force"])
    monkeypatch.setattr("tiprig.run.redo.datetime", Later)
    with pytest.raises(tiprig.InputError, match="4 hours only"):
        run_once(store, [], redo=["force"])


def test_a_redo_reads_a_bench_file_whose_values_lack_their_quotes(store):
    def unquoted(text):
        assert 'gravity = "9.804 m/s^2"' in text
        return text.replace('gravity = "9.804 m/s^2"', "gravity = 9.804 m/s^2")

    assert run_once(store, [], redo=["force"], edit=unquoted).run.verdict == "pass"
