"""What the runner makes of a bench that lacks things, of aborts, and of a failing store."""

import errno
import os
import re
import shutil
import signal
from dataclasses import replace
from pathlib import Path

import pytest

import tiprig
from benchmarks.fault_matrix import complaint
from benchmarks.whole_job import errors, misses, trial
from tests.rig.run.benches import LINEAR, Meddler, run_once, runner_on, simulated_bench
from tiprig.procedures import catalogue
from tiprig.run.journal import Journal


def test_with_no_truth_source_the_estimators_are_not_run(tmp_path):
    run = run_once(tmp_path, ["inclinometer", "estimators"], ["motion", "servo"]).run
    assert [(s.name, s.status) for s in run.steps][-1] == ("estimators", "not run")
    assert {check.step for check in run.checks} == {"inclinometer"}
    assert run.verdict == "pass"
    assert run_once(tmp_path, ["estimators"], ["motion", "servo"]).run.verdict == "inconclusive"


def test_a_sensor_that_the_bench_cannot_measure_fails(tmp_path):
    run = run_once(tmp_path, ["force", "inclinometer"], ["force_plate", "weights"]).run
    assert run.verdict == "fail"
    assert run.reasons == ["Force was not measured. The bench has no force plate."]


def test_a_bench_with_no_motor_or_plate_uses_the_stand_ins(tmp_path):
    run = run_once(tmp_path, [], ["servo", "photocell", "force_plate", "daq", "motion"]).run
    assert [step.procedure for step in run.steps][:3] == ["accel", "gyro_hand", "weights"]
    assert run.verdict == "pass", run.reasons


def plate_entry(uncertainty="2 N", due="2099-12-31"):
    entry = f'force_plate = {{ uncertainty = "{uncertainty}", certificate = "C", due = {due} }}'
    return lambda text: re.sub("force_plate = .*", entry if uncertainty else "", text)


@pytest.mark.parametrize(
    ("edit", "reason"),
    [
        (plate_entry(due="2020-01-31"), "was due for calibration on 2020-01-31"),
        (plate_entry(uncertainty="40 N"), "too coarse to decide"),
        (plate_entry(uncertainty=None), "is not known"),
    ],
)
def test_a_poor_reference_blocks_a_pass(tmp_path, edit, reason):
    run = run_once(tmp_path, ["force"], edit=edit).run
    assert run.verdict == "inconclusive"
    assert reason in run.reasons[0]


@pytest.mark.parametrize("action", ["pose", "mount", "check_mass", "incline", "walk"])
def test_stopping_twice_at_a_prompt_aborts_exactly_one_step(tmp_path, action):
    with simulated_bench() as simulated:
        desk = simulated.bench.desk

        def stop_twice(prompt):
            if prompt.action == action:
                desk.cancel("Stop.")
                desk.cancel("Stop again.")

        Meddler(desk, stop_twice)
        run = runner_on(simulated, tmp_path, plan="quick").execute().run
        if action in ("pose", "mount"):
            assert simulated.world.rotor.at(simulated.world.clock.now())[0] == pytest.approx(
                simulated.world.rotor.at(0)[0]
            ), "the rotor moved before the operator confirmed"
    assert re.fullmatch(
        "(done,)*(not run,)?aborted(,not run)*", ",".join(s.status for s in run.steps)
    )
    assert (run.verdict, run.motor_at_rest) == ("stopped", True)
    assert run.reasons[0].endswith(": Stop.")


@pytest.mark.parametrize("signals", [["SIGINT"], ["SIGINT", "SIGINT"], ["SIGTERM"]])
@pytest.mark.parametrize("step", ["accel", "gyro", "force", "inclinometer", "estimators"])
def test_a_signal_in_any_step_stops_the_motor_and_no_move_follows(tmp_path, step, signals):
    with simulated_bench() as simulated:
        bench, calls = simulated.bench, []
        runner = runner_on(simulated, tmp_path, only=[step], plan="quick")

        def spy(name, original):
            setattr(bench.servo, name, lambda *given: (calls.append(name), original(*given))[1])

        def interrupt():
            turning = step != "gyro" or simulated.world.rotor_speed > 1
            if runner.sequence.context.recording_now and turning and "signal" not in calls:
                calls.append("signal")
                for name in signals:
                    signal.raise_signal(getattr(signal, name))

        for name in ("move", "stop", "close"):
            spy(name, getattr(bench.servo, name))
        bench.desk.pollers.append(interrupt)
        run = runner.execute().run
        assert simulated.world.rotor_speed == 0
    assert re.fullmatch("stop,(move,)*signal(,stop)+,close", ",".join(calls))
    assert (run.verdict, run.motor_at_rest) == ("stopped", True)


def test_a_bug_in_a_spin_stops_the_motor_and_keeps_the_captures(tmp_path):
    with simulated_bench() as simulated:
        runner = runner_on(simulated, tmp_path, only=["gyro"])

        def bug():
            if simulated.world.rotor_speed < -1:
                raise ZeroDivisionError

        simulated.bench.desk.pollers.append(bug)
        finished = runner.execute()
        assert simulated.world.rotor_speed == 0
    stored = tiprig.read_artefact(finished.artefact)
    assert stored.verdict == "fault"
    assert [(c.name, c.rejected) for c in stored.captures] == [
        ("spin-x-forward", ""),
        ("spin-x-back", "ZeroDivisionError"),
    ]
    assert finished.resumable


def stopped_after_first_load(store):
    with simulated_bench() as simulated:
        desk = simulated.bench.desk
        Meddler(desk, lambda prompt: desk.cancel("Stop.") if prompt.action == "incline" else None)
        return runner_on(simulated, store, only=["force", "inclinometer"], operator="A").execute()


def test_resume_asks_for_the_same_tip_and_repeats_nothing(tmp_path):
    first = stopped_after_first_load(tmp_path)
    with simulated_bench() as simulated:
        Meddler(simulated.bench.desk, lambda prompt: False)
        with pytest.raises(tiprig.Stopped, match="Not resumed"):
            runner_on(simulated, tmp_path, resume=True).execute()
    with simulated_bench() as simulated:
        meddler = Meddler(simulated.bench.desk, lambda prompt: None)
        second = runner_on(simulated, tmp_path, resume=True).execute()
    assert (meddler.asked[0], meddler.asked.count("load")) == ("same_tip", 0)
    assert (second.run.verdict, second.run.operator, second.resumable) == ("pass", "A", False)
    assert tiprig.read_artefact(first.artefact).verdict == "stopped"


def test_resume_refuses_another_plan_or_other_references(tmp_path):
    stopped_after_first_load(tmp_path)
    with pytest.raises(tiprig.InputError, match="--plan standard"):
        run_once(tmp_path, [], resume=True, plan="quick")
    with pytest.raises(tiprig.InputError, match="have changed"):
        run_once(tmp_path, [], resume=True, edit=plate_entry(uncertainty="1 N"))


def test_repeating_a_step_keeps_the_dropped_captures(tmp_path):
    with simulated_bench() as simulated:
        runner = runner_on(simulated, tmp_path, only=["accel", "gyro"], plan="quick")

        def repeat_at_second_mounting(prompt):
            if prompt.action == "mount" and meddler.asked.count("mount") == 2:
                runner.sequence.repeat_step()

        meddler = Meddler(simulated.bench.desk, repeat_at_second_mounting)
        run = runner.execute().run
        values = {step: result.values for step, result in run.results.items()}
        assert misses(errors(values, simulated.world.truth())) == {}
    assert [c.name for c in run.captures if c.rejected] == ["spin-x-forward", "spin-x-back"]
    assert run.verdict == "pass"


def test_an_unusable_store_is_reported_before_anything_is_asked(tmp_path):
    (tmp_path / "store").write_text("a file")
    with simulated_bench() as simulated:
        meddler = Meddler(simulated.bench.desk, lambda prompt: None)
        with pytest.raises(tiprig.InputError, match="unusable"):
            runner_on(simulated, tmp_path / "store").execute()
    assert meddler.asked == []


@pytest.fixture
def disk(monkeypatch, tmp_path):
    """Its `room` is the number of bytes that the store may hold."""

    class Disk:
        room = float("inf")

        def used(self):
            return sum(path.stat().st_size for path in tmp_path.rglob("*") if path.is_file())

    def fsync(descriptor, original=os.fsync):
        if made.used() > made.room:
            raise OSError(errno.ENOSPC, "No space left on device")
        original(descriptor)

    made = Disk()
    monkeypatch.setattr(os, "fsync", fsync)
    return made


def test_a_disk_that_fills_up_loses_no_finished_capture(tmp_path, disk):
    with simulated_bench() as simulated:
        Meddler(simulated.bench.desk, lambda _: setattr(disk, "room", disk.used()))
        run = runner_on(simulated, tmp_path, only=["force"]).execute().run
    assert (run.verdict, "is full" in run.reasons[0]) == ("fault", True)
    kept, _ = Journal.latest(tmp_path / "T1", simulated=True).captures()
    assert [capture.name for capture in kept] == [capture.name for capture in run.captures] != []
    disk.room = float("inf")
    assert run_once(tmp_path, [], resume=True).run.verdict == "pass"


def test_a_capture_waits_in_memory_until_there_is_room(tmp_path, disk):
    def fill_then_clear(prompt):
        if prompt.action == "free_space":
            disk.room = float("inf")
            return True
        if "free_space" not in meddler.asked:
            disk.room = 0
        return None

    with simulated_bench() as simulated:
        meddler = Meddler(simulated.bench.desk, fill_then_clear)
        run = runner_on(simulated, tmp_path, only=["force"]).execute().run
    assert (run.verdict, meddler.asked.count("load")) == ("pass", 1)


def test_an_artefact_that_cannot_be_written_leaves_the_journal(tmp_path, monkeypatch):
    def full(run, path):
        raise tiprig.InputError("No space left.")

    with monkeypatch.context() as patch:
        patch.setattr("tiprig.run.runner.write_artefact", full)
        with pytest.raises(tiprig.BenchFault, match="--resume"):
            run_once(tmp_path, ["force"])
    run = run_once(tmp_path, [], resume=True).run
    assert (run.verdict, len(run.captures)) == ("pass", 2)


def test_a_declared_limit_that_the_analysis_forgets_fails(tmp_path, monkeypatch):
    force = catalogue.procedure("force")
    forgetful = replace(force, analyse=lambda job: replace(force.analyse(job), measurements=[]))
    monkeypatch.setitem(catalogue._found_in("calibration"), "force", forgetful)
    run = run_once(tmp_path, ["force"]).run
    assert run.verdict == "fail"
    assert "was not measured" in run.reasons[0]


def test_a_journal_of_format_1_still_opens():
    journal = Journal.latest(Path(__file__).parents[1] / "journal-v1", simulated=True)
    (capture,), damaged = journal.captures()
    assert (journal.header["serial"], damaged) == ("T1", [])
    assert (capture.step, capture.attempt, capture.rejected) == ("inclinometer", 1, "")
    assert capture.streams["tip"].units["incl_y"] == "V"
    assert capture.streams["tip"].rate == pytest.approx(100, rel=1e-3)


def test_a_journal_of_format_1_resumes(cli):
    shutil.copytree(Path(__file__).parents[1] / "journal-v1", "tiprig-store/T1")
    done = cli("calibrate", "--sim", "--serial", "T1", "--resume", "--operator", "B", "--json")
    assert (done.json["verdict"], done.json["hands"]["typed"]) == ("pass", 25), done.err


@pytest.mark.parametrize(
    "fault",
    [
        "drive-fault@gyro", "stall@gyro", "dropped-connection@gyro", "photocell-bounce@gyro",
        "wrong-axis@gyro", "unplugged-servo@gyro", "daq-overrun@force", "plate-drift@force",
        "unplugged-daq@force", "line-noise@inclinometer", "moving-pose@inclinometer",
        "unplugged-tip@inclinometer", "lost-samples@accel",
    ],
)  # fmt: skip
def test_a_fault_ends_in_a_correct_result_or_a_named_failure(fault):
    name, step = fault.split("@")
    found = trial(len(fault), plan="quick", faults=[fault], only=[step], effects=LINEAR)
    assert name in found.fired
    assert complaint(fault, found) == ""


def test_an_unconfirmed_stop_is_told_before_the_run_is_saved(tmp_path):
    told = []

    def show(status):
        if "emergency stop" in status.text:
            told.append((status.text.count("emergency stop"), list(tmp_path.rglob("*.h5"))))

    with simulated_bench(faults=["no-stop"]) as simulated:
        Meddler(simulated.bench.desk, lambda prompt: None).show = show
        run = runner_on(simulated, tmp_path, only=["gyro"]).execute().run
    assert told != []
    assert all(telling == (1, []) for telling in told)
    assert (run.verdict, run.motor_at_rest) == ("fault", False)


def test_old_captures_cannot_be_resumed_once_a_later_run_has_measured_their_step(tmp_path):
    with simulated_bench() as simulated:
        desk = simulated.bench.desk
        meddler = Meddler(desk, lambda _: desk.cancel("Stop.") if meddler.asked[2:] else None)
        assert runner_on(simulated, tmp_path, only=["inclinometer"]).execute().resumable
    kept = sorted(tmp_path.rglob("*.npz"))
    run_once(tmp_path, ["force"])
    assert Journal.latest(tmp_path / "T1", simulated=True)
    run_once(tmp_path, ["inclinometer"])
    with pytest.raises(tiprig.InputError, match="no unfinished run"):
        run_once(tmp_path, [], resume=True)
    assert sorted(tmp_path.rglob("*.npz")) == kept != []


def test_a_refusal_gives_its_own_cure_and_not_the_advice_for_a_bad_tip(tmp_path):
    with simulated_bench(faults=["wrong-axis"]) as simulated:
        Meddler(simulated.bench.desk, lambda prompt: False if prompt.action == "repeat" else None)
        run = runner_on(simulated, tmp_path, only=["gyro"]).execute().run
    assert (run.verdict, run.advice) == ("refused", [])
    assert "Mount it again" in run.reasons[0]
