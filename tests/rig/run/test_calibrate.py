"""The main job, through the command line."""

import json
from pathlib import Path

import h5py
import numpy as np
import pytest

import tiprig
from benchmarks.whole_job import errors, misses
from tests.rig.run.benches import LINEAR
from tiprig.bench.simulated import simulated_bench

SIM = ("calibrate", "--sim", "--serial", "T1")
PLAIN = ("--plan", "standard", "--effects", LINEAR)


@pytest.mark.parametrize(("tip", "plan"), [("v1", ""), ("v2", "standard"), ("v1", "quick")])
def test_a_simulated_tip_passes_with_its_hidden_coefficients(cli, tip, plan):
    words = ("--plan", plan, "--effects", LINEAR) if plan else ()
    done = cli(*SIM, "--tip", tip, *words, "--seed", 7, "--truth", "truth.json", "--json")
    assert (done.status, done.json["verdict"]) == (0, "pass"), done.err
    results = done.json["results"]
    sensors = {"accel", "gyro", "force", *(["inclinometer"] if tip == "v1" else [])}
    assert set(results) == {*sensors, "estimators"}
    assert misses(errors(results, json.loads(Path("truth.json").read_text()))) == {}
    if not plan:
        hands = done.json["hands"]
        assert (hands["prompts"] <= 7, hands["typed"], hands["bench_seconds"] <= 540) == (1, 0, 1)
    seconds = sum(done.json["capture_seconds"][step] for step in ("accel", "gyro", "force"))
    assert (seconds <= 160) == (plan == "quick")
    with h5py.File(done.json["artefact"]) as artefact:
        assert (artefact.attrs["serial"], artefact.attrs["simulated"]) == ("T1", True)
        np.testing.assert_array_equal(artefact["results/gyro/matrix"], results["gyro"]["matrix"])
    assert "SIMULATED" in Path(done.json["report"]).read_text("utf-8")
    assert not list(Path().rglob("*.journal"))


def test_a_bad_tip_fails_and_the_limit_is_named(cli):
    done = cli(*SIM, *PLAIN, "--only", "force", "--fault", "bad-friction")
    assert done.status == 1
    assert "T1: FAIL (only force) - SIMULATED" in done.out
    assert "outside limit force." in done.err
    assert "What to try" in done.err


def test_a_limits_file_decides(cli):
    Path("limits.toml").write_text('[force]\nlowest_force = "10 N"')
    done = cli(*SIM, *PLAIN, "--only", "force", "--limits", "limits.toml", "--json")
    missed = [check["name"] for check in done.json["checks"] if check["outcome"] != "pass"]
    assert (done.status, missed) == (1, ["force.lowest_force"])


@pytest.mark.parametrize(
    ("fault", "step", "cause"),
    [
        ("idle-operator", "accel", "pose"),
        ("missed-edge", "gyro", "missed"),
        ("clipped@force", "force", "clip"),
        ("frozen@accel", "accel", "frozen"),
        ("nan@gyro", "gyro", "NaN"),
        ("wrong-rate", "gyro", "rate"),
        ("wrong-clock", "gyro", "rate"),
    ],
)
def test_bad_data_is_refused_by_cause_with_no_coefficients(cli, fault, step, cause):
    done = cli(*SIM, *PLAIN, "--only", step, "--fault", fault, "--json")
    assert (done.status, done.json["verdict"], done.json["results"]) == (2, "refused", {})
    assert cause in done.json["reasons"][0]
    assert {check["outcome"] for check in done.json["checks"]} == {"not measured"}
    captures = tiprig.read_artefact(done.json["artefact"]).captures
    assert [capture.attempt for capture in captures if capture.rejected][-3:] == [1, 2, 3]


def test_a_motor_that_will_not_stop_is_said_loudly_and_recorded(cli):
    done = cli(*SIM, "--only", "gyro", "--fault", "no-stop", "--json")
    assert done.status == 3
    assert "!!!\nTHE MOTOR MAY STILL BE TURNING" in done.err
    assert tiprig.read_artefact(done.json["artefact"]).motor_at_rest is False


def test_a_returning_tip_is_measured_as_found_and_as_left(cli):
    assert cli(*SIM, *PLAIN, "--only", "inclinometer", "--json").json["as_found"] == []
    unchanged = cli(
        "calibrate", "--sim", "--serial", "t1", *PLAIN, "--only", "inclinometer", "--json"
    ).json
    assert {check["outcome"] for check in unchanged["as_found"]} == {"pass"}
    drifted = cli(*SIM, *PLAIN, "--only", "inclinometer", "--seed", 2, "--json").json
    assert "fail" in {check["outcome"] for check in drifted["as_found"]}
    assert drifted["verdict"] == "pass"


def test_new_coefficients_never_build_on_an_earlier_run(cli):
    assert cli(*SIM, "--only", "accel", "--plan", "quick").status == 0
    done = cli(
        *SIM, "--only", "gyro", "--plan", "quick", "--seed", 3, "--effects", LINEAR, "--json"
    )
    with simulated_bench(3) as simulated:
        assert misses(errors(done.json["results"], simulated.world.truth())) == {}


@pytest.mark.parametrize(
    ("words", "cause"),
    [
        (("calibrate", "--serial", "T1"), "--bench FILE"),
        ((*SIM, "--bench", "bench.toml"), "one bench"),
        (("calibrate", "--serial", "T1", "--bench", "absent.toml"), "absent.toml"),
        (("calibrate", "--serial", "T1", "--bench", "b.toml", "--seed", 1), "--sim only"),
        (("calibrate", "--serial", " ", "--sim"), "serial is empty"),
        ((*SIM, "--only", "acel"), "no procedure 'acel'"),
        ((*SIM, "--only", "force,weights"), "same step"),
        ((*SIM, "--plan", "fast"), "standard or quick"),
        ((*SIM, "--tip", "v3"), "v1 or v2"),
        ((*SIM, "--tip", "v2", "--fault", "bad-inclinometer"), "has no inclinometer"),
        ((*SIM, "--from", "poses.csv"), "STEP=FILE"),
        ((*SIM, "--resume"), "no unfinished run"),
    ],
)
def test_bad_usage_gets_a_sentence_and_leaves_nothing(cli, words, cause):
    done = cli(*words)
    assert (done.status, done.out) == (2, "")
    assert cause in done.err
    assert not list(Path().iterdir())
