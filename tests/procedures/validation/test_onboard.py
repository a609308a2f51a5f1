import numpy as np
import pytest
from scipy.spatial.transform import Rotation

from tests.procedures.validation.trials import captured, measured, spoil, unmet
from tiprig.drivers.errors import BadCapture
from tiprig.drivers.recording import Recording
from tiprig.drivers.sim.gait import wave
from tiprig.drivers.sim.world import markers
from tiprig.procedures.procedure import Job
from tiprig.procedures.setup import Setup
from tiprig.procedures.validation.onboard import PROCEDURE

QUATERNION = ("qw", "qx", "qy", "qz")


def ideal_job(error):
    """Perfect sensors, whose on-board orientation is off by a turn in the global frame."""
    time = np.arange(0, 20, 0.01)
    crutch = wave(2, 9.804, 0.1, 20).sample(time)
    own = (error * Rotation.from_matrix(crutch.rotation)).as_quat(scalar_first=True)
    noise = np.random.default_rng(0).normal(0, 1e-3, (len(time), 6))
    values = np.column_stack([np.hstack([crutch.specific_force, crutch.rate]) + noise, own])
    units = {f"{p}_{a}": u for p, u in (("acc", "m/s^2"), ("gyr", "rad/s")) for a in "xyz"}
    units |= dict.fromkeys(QUATERNION, "1")
    tip = Recording(time, dict(zip(units, values.T, strict=True)), units)
    (capture,) = PROCEDURE.from_files([tip, markers.exact(time, crutch)], Setup())
    return Job({"wave": capture}, Setup(9.804))


def test_the_simulated_tip_passes_with_a_budget_for_every_figure():
    job = captured("onboard", "v2")
    assert unmet("onboard", job) == set()
    for found in measured("onboard", job).values():
        assert found.budget["noise"] > 0
        assert found.budget.get("markers", 0) + found.budget.get("gravity", 0) > 0


def test_a_heading_offset_is_no_error():
    found = measured("onboard", ideal_job(Rotation.from_euler("z", 170, degrees=True)))
    assert max(each.value for each in found.values()) < 0.2
    assert found["acceleration_x"].value < 0.02


def test_a_tilt_error_shows_in_the_angles_and_leaks_gravity():
    job = ideal_job(Rotation.from_euler("y", 4, degrees=True))
    found = {name: each.value for name, each in measured("onboard", job).items()}
    assert np.hypot(found["pitch_rms"], found["roll_rms"]) == pytest.approx(4, rel=0.06)
    assert found["acceleration_x"] == pytest.approx(9.804 * np.sin(np.radians(4)), rel=0.03)
    assert "acceleration_x" in unmet("onboard", job)


def test_a_wrong_gyro_fails():
    assert "rate_rms" in unmet("onboard", spoil(captured("onboard", "v2"), "gyro", 1.1 * np.eye(3)))


def test_a_filter_that_is_not_running_is_refused():
    job = captured("onboard", "v2")
    for name in QUATERNION:
        job.captures["wave"].streams["tip"][name][:] = 0
    with pytest.raises(BadCapture, match="orientation is missing"):
        PROCEDURE.analyse(job)
