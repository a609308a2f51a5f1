import math

import numpy as np
import pytest

from tests.procedures.force_bench import trial


def worst(done):
    return max(np.abs(errors).max() for errors in done.tilt_errors().values())


@pytest.mark.parametrize("seed", range(2))
def test_within_a_fifth_of_a_degree(seed):
    done = trial("inclinometer", seed)
    assert done.run.verdict == "pass"
    assert worst(done) < 0.2
    assert done.held_later("inclinometer") >= 0.95


@pytest.mark.parametrize(
    ("bench", "references", "bound"),
    [
        ({"through_daq": ["incl_x", "incl_y"]}, ["protractor"], 0.2),
        ({"without": ["protractor"]}, ["markers"], 0.2),
        ({"without": ["protractor", "motion"]}, ["encoder", "fixture"], 0.35),
    ],
)
def test_each_reference(bench, references, bound):
    done = trial("inclinometer", **bench)
    assert (done.run.verdict, done.run.results["inclinometer"].references) == ("pass", references)
    assert worst(done) < bound


def misreading(times):
    """An operator who reads the 20° pose about y 3° too high, this many times."""

    def prepare(simulated):
        protractor, left = simulated.bench.protractor, iter([3] * times)
        honest = protractor.incline

        def incline(axis, angle):
            wrong = (axis, round(math.degrees(angle))) == ("y", 20)
            return honest(axis, angle) + math.radians(next(left, 0) if wrong else 0)

        protractor.incline = incline

    return prepare


def test_a_misread_pose_is_asked_for_again():
    done = trial("inclinometer", prepare=misreading(1))
    (rejected,) = [capture for capture in done.run.captures if capture.rejected]
    assert rejected.name == "incline-y-05"
    assert "from what the other poses give" in rejected.rejected
    assert done.run.verdict == "pass"
    assert worst(done) < 0.2


def test_a_pose_that_is_still_off_counts_against_the_tip():
    assert trial("inclinometer", prepare=misreading(2)).run.verdict == "fail"


@pytest.mark.parametrize("without", [[], ["protractor", "motion"]])
def test_a_pose_that_slips_is_repeated(without):
    run = trial("inclinometer", faults=["moving-pose", "lost-samples"], without=without).run
    assert run.verdict == "pass"
    assert without or any(capture.rejected for capture in run.captures)


def test_a_bowed_sensor_fails_by_name():
    run = trial("inclinometer", faults=["bad-inclinometer"]).run
    assert run.verdict == "fail"
    assert "inclinometer.rms_error" in run.reasons[0]


@pytest.mark.parametrize(
    ("fault", "without", "cause"),
    [
        ("clipped@inclinometer", [], "clipped"),
        ("frozen@inclinometer", [], "frozen"),
        ("nan@inclinometer", [], "all NaN"),
        ("wrong-rate", [], "wrong sample rate"),
        ("idle-operator", [], "was not tilted"),
        ("idle-operator", ["protractor", "motion"], "was not tilted"),
    ],
)
def test_a_bad_sweep_is_refused_within_two_poses(fault, without, cause):
    run = trial("inclinometer", faults=[fault], without=without).run
    assert (run.verdict, run.results) == ("refused", {})
    assert cause in run.reasons[0]
    assert len({capture.name for capture in run.captures}) <= 2


def test_the_wrong_axis_on_the_rotor_never_passes_wrongly():
    done = trial("inclinometer", faults=["wrong-axis"], without=["protractor", "motion"])
    assert any("not tilted about its y axis" in c.rejected for c in done.run.captures)
    assert done.run.verdict != "pass" or worst(done) < 0.35
