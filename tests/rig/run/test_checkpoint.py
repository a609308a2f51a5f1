"""What the operator is told and asked as each step ends, and taking a reading back."""

import numpy as np
import pytest

import tiprig
from tests.rig.run.benches import Meddler, run_once, runner_on, simulated_bench
from tiprig.run.practice import Practice
from tiprig.run.terminal import TakeBack

STEPS = ["force", "inclinometer"]
STRICT = '[force]\nlowest_force = "10 N"'


def answered(store, answers, limits=STRICT):
    with simulated_bench() as simulated:
        meddler = Meddler(simulated.bench.desk, lambda prompt: answers(prompt.action))
        return runner_on(simulated, store, only=STEPS, limits=limits).execute().run, meddler


def test_a_failed_step_is_told_at_once_and_can_end_the_run(tmp_path):
    run, operator = answered(tmp_path, {"redo": False, "end_run": True}.get)
    (told,) = (status for status in operator.shown if "outcome" in status.facts)
    assert told.text.startswith("Force: FAIL. Force dead zone is")
    assert operator.asked[-2:] == ["redo", "end_run"]
    assert (run.verdict, "force.lowest_force" in run.reasons[0]) == ("fail", True)
    assert run.reasons[1] == "Inclinometer was not measured. The run was ended after: Force."


def test_a_step_is_redone_twice_at_most_and_the_record_says_so(tmp_path):
    run, operator = answered(tmp_path, {"redo": True, "end_run": False}.get)
    assert (operator.asked.count("redo"), operator.asked.count("end_run")) == (2, 1)
    assert (run.verdict, list(run.results)) == ("fail", STEPS)
    dropped = [item for item in run.results["force"].account if "was redone" in item.why]
    assert sum(item.count for item in dropped) == sum(bool(c.rejected) for c in run.captures) > 1


def test_a_stop_at_the_offer_does_not_hide_the_failure(tmp_path):
    def stop(action):
        if action == "redo":
            raise tiprig.Stopped("Stop.")

    assert answered(tmp_path, stop)[0].verdict == "fail"


def test_the_last_typed_reading_can_be_taken_back(tmp_path):
    def mistype_then_notice(prompt):
        angles.append(prompt.params["angle"])
        if len(angles) == 3:
            return operator.hands.ask(prompt, lambda: None) + 1.0
        if len(angles) == 4:
            raise TakeBack
        return None

    with simulated_bench() as simulated:
        angles, operator = [], Meddler(simulated.bench.desk, mistype_then_notice)
        run = runner_on(simulated, tmp_path, only=["inclinometer"]).execute().run
    assert np.degrees(angles[:6]).round().tolist() == [-60, -40, -20, 0, -20, 0]
    assert [(c.name, c.attempt) for c in run.captures if c.rejected] == [("incline-y-03", 1)]
    assert run.verdict == "pass"


@pytest.mark.parametrize(("answer", "verdict"), [(True, "fail"), (False, "stopped")])
def test_a_change_too_large_for_drift_questions_the_serial(tmp_path, answer, verdict):
    assert run_once(tmp_path, ["accel"], plan="quick").run.verdict == "pass"

    def react(prompt):
        if prompt.action == "same_tip":
            assert "Is the serial right" in prompt.text
            return answer
        return None

    with simulated_bench(faults=["bad-bias"]) as simulated:
        operator = Meddler(simulated.bench.desk, react)
        run = runner_on(simulated, tmp_path, only=["accel"], plan="quick").execute().run
    assert (operator.asked.count("same_tip"), run.verdict) == (1, verdict)


def test_a_good_tip_that_returns_on_another_day_is_within_tolerance(tmp_path):
    run_once(tmp_path, ["accel"], plan="quick")
    found = run_once(tmp_path, ["accel"], plan="quick", bench={"day": 1}).run.as_found
    assert [check.outcome for check in found] == ["pass"]


def test_in_practice_the_person_types_what_the_simulated_protractor_reads(tmp_path):
    class Person:
        def ask(self, prompt, idle):
            idle()
            return float(prompt.text.split("it reads ")[1].rstrip(".)"))

        def show(self, status):
            pass

    with simulated_bench() as simulated:
        Practice(simulated.bench, Person())
        run = runner_on(simulated, tmp_path, only=["inclinometer"]).execute().run
    assert (run.verdict, run.hands["typed"]) == ("pass", 26)
