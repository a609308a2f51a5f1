"""A tip that sits askew in its holder, alike on every seat."""

from dataclasses import replace

import numpy as np
import pytest
from scipy.spatial.transform import Rotation

from benchmarks.whole_job import trial
from tests.procedures.imu_files import ACC
from tiprig.procedures.capture import Capture
from tiprig.procedures.crosschecks import seating
from tiprig.procedures.procedure import Job
from tiprig.procedures.setup import Reference, Setup

SETUP = Setup(references={"fixture": Reference(uncertainty=np.radians(0.2))})
THEN = {"measured": "2025-02-01T10:00Z"}
AUTO = Job({"mounting-01": Capture({})}, SETUP, {"accel": {"aligned": True, "matrix": ACC.matrix}})


def test_the_cameras_stop_a_tip_that_is_half_a_degree_askew():
    """The walk's own limits let this one pass, with an inclinometer that is 0.54° off."""
    found = trial(167, faults=["crooked-tip=0.5"], repeats="decline", effects="warm-up=off")
    assert found.verdict == "refused"
    assert "askew in its holder" in found.offers[0]


def test_a_bowed_inclinometer_is_not_blamed_on_the_markers():
    only = ["accel", "inclinometer", "estimators"]
    found = trial(154, faults=["bad-inclinometer"], only=only, effects="warm-up=off")
    assert (found.verdict, found.offers) == ("fail", [])


def test_a_mounting_that_is_half_a_turn_out_is_not_blamed_on_the_markers():
    only = ["accel", "inclinometer", "estimators"]
    found = trial(22, faults=["mounting-typed=2"], only=only, effects="warm-up=off")
    assert (found.verdict, found.causes) == ("refused", ["mounting-typed"])


def test_a_new_tip_has_no_witness_without_cameras_or_protractor():
    assert [(c.outcome, c.caveat) for c in seating.compare(AUTO)] == [
        ("not checked", seating.CAVEAT)
    ]
    for name in ("walk", "incline-x-01"):
        assert not seating.compare(replace(AUTO, captures={**AUTO.captures, name: Capture({})}))


@pytest.mark.parametrize("axis", np.eye(3))
@pytest.mark.parametrize(("degrees", "outcome"), [(0.25, "agree"), (0.7, "not checked")])
def test_the_last_calibration_is_a_witness_even_in_counts(axis, degrees, outcome):
    turn = Rotation.from_rotvec(degrees * axis, degrees=True).as_matrix()
    last = {"accel": {"aligned": True, "matrix": turn @ ACC.matrix / 418} | THEN, "force": THEN}
    (found,) = seating.compare(replace(AUTO, previous=last))
    assert found.outcome == outcome
    assert ("0.7° from its last" in found.caveat) == (outcome != "agree")
    assert bool(found.caveat) == (outcome != "agree")


@pytest.mark.parametrize("force", [{}, {"force": {"measured": "2025-01-01T10:00Z"}}])
def test_a_tip_that_may_never_have_left_the_holder_is_not_its_own_witness(force):
    last = {"accel": AUTO.calibration["accel"] | THEN} | force
    assert [c.caveat for c in seating.compare(replace(AUTO, previous=last))] == [seating.CAVEAT]
