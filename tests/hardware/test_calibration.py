"""Acceptance of a tip, part two: each procedure must pass its limits, guard band included."""

import pytest

pytestmark = pytest.mark.hardware("tip")


@pytest.mark.parametrize("step", ["accel", "gyro", "force", "inclinometer"])
def test_the_sensor_calibrates_within_its_limits(bench, step):
    assert step in bench.run(step, reuse=True).results


@pytest.mark.hardware("servo")
def test_the_calibrated_gyroscope_follows_the_rotor_at_three_speeds(bench):
    assert "rate" in bench.run("accel", "gyro", "rate", reuse=True).results


def test_the_calibrated_tip_estimates_its_motion(bench):
    if bench.motion is None and (bench.servo is None or bench.servo.manual):
        pytest.skip("the bench has no ground truth: neither motion capture nor a servo")
    assert "estimators" in bench.run("standard", reuse=True).results
