"""The inertial cross-checks at the edge of their stated reach, and on what they must let pass."""

import re

import numpy as np
import pytest

import tiprig
from benchmarks.whole_job import trial
from tests.procedures.imu_files import spin_file
from tiprig.procedures.crosschecks import gravity
from tiprig.procedures.procedure import Job
from tiprig.procedures.setup import Setup

WARM = {"effects": "warm-up=off"}


@pytest.mark.parametrize(("kind", "plan"), [("full", "auto"), ("hand-turned", "standard")])
def test_a_slip_of_a_thousandth_is_seen_in_the_first_spin(kind, plan):
    found = trial(1, "v1", plan, ["clamp-slip=0.1"], ["gyro"], kind=kind, repeats="decline", **WARM)
    assert (found.verdict, found.causes[0]) == ("refused", "clamp-slip")
    assert "spin-x-forward" in found.offers[0]


def test_the_offered_repeat_mends_a_slip():
    found = trial(2, "v1", "quick", ["clamp-slip"], ["gyro"], repeats="mend", **WARM)
    assert (found.verdict, found.causes) == ("pass", ["clamp-slip"])
    assert np.less(*found.scores["gyro gain [%]"]).all()


def test_a_restart_between_the_poses_and_the_spins_is_mended_by_a_repeat():
    found = trial(3, "v1", "quick", ["power-cycle@gyro"], ["accel", "gyro"], **WARM)
    assert (found.verdict, found.causes) == ("pass", ["power-cycle"])


def test_a_bowed_inclinometer_is_the_tips_fault_and_not_the_benchs():
    found = trial(0, "v1", "standard", ["bad-inclinometer"], ["inclinometer"], **WARM)
    assert (found.verdict, any(found.causes)) == ("fail", False)


@pytest.mark.parametrize(
    ("ahead", "askew", "cause"),
    [(1, 0, ""), (1.004, 0, "slips in its clamp by 0.40%"), (1, 0.05, "sits crooked")],
)
def test_fit_cross_checks_a_loggers_files(cli, ahead, askew, cause):
    """In the second file the flag runs `ahead` of the tip, or the tip sits `askew` radians."""
    spins = [spin_file(0), spin_file(1, askew=(0, 0, askew)), spin_file(2)]
    time, flag = spins[1].seconds, spins[1]["photocell"]
    spins[1].channels["photocell"] = np.interp(time * ahead, time, flag)
    for name, spin in zip("xyz", spins, strict=True):
        tiprig.write_table(f"{name}.csv", spin)
    done = cli("fit", "gyro", "x.csv", "y.csv", "z.csv")
    assert done.status == (2 if cause else 0)
    assert re.search(cause.replace("40", "(39|40|41)"), done.err)


@pytest.mark.parametrize(
    ("typed", "by_place", "outcome"),
    [
        (9.804, 9.8046, "agree"),
        (9.81, 9.8046, "disagree"),
        (9.81, None, "not checked"),
        (9.84, None, "disagree"),
    ],
)
def test_gravity(typed, by_place, outcome):
    setup = Setup(typed, 0.0005, gravity_by_place=by_place)
    (found,) = gravity.compare(Job({}, setup, {"accel": {}}))
    assert found.outcome == outcome
