from dataclasses import replace

import numpy as np
import pytest

from tests.procedures.validation.trials import captured, measured, spoil, unmet
from tiprig.bench.simulated import simulated_bench
from tiprig.drivers.errors import BadCapture
from tiprig.procedures import catalogue
from tiprig.procedures.procedure import Job
from tiprig.procedures.validation.swing import PROCEDURE
from tiprig.run.safety import opened


@pytest.mark.parametrize("tip", ["v1", "v2"])
def test_a_right_calibration_passes_and_the_result_says_what_it_cannot_test(tip):
    job = captured("swing", tip)
    assert unmet("swing", job) == set()
    assert "does not test stance detection" in PROCEDURE.analyse(job).method


def test_the_rotor_ends_at_rest_where_it_began():
    servo = captured("swing").captures["swing"].streams["servo"]
    assert np.degrees(np.abs(servo["ref_angle"]).max()) == pytest.approx(35, abs=0.1)
    assert np.degrees([servo["ref_angle"][-1], servo["ref_rate"][-1]]) == pytest.approx(0, abs=0.5)


def test_a_wrong_calibration_fails():
    job = spoil(captured("swing"), "gyro", np.diag([1, 0.99, 1]))
    assert measured("swing", job)["gyro_gain"].value == pytest.approx(-1, abs=0.06)
    assert unmet("swing", job) == {"gyro_gain"}
    assert "gyro_bias" in unmet("swing", spoil(captured("swing"), "gyro", bias=[0.03, 0, 0]))
    assert "rest_gravity" in unmet("swing", spoil(captured("swing"), "accel", bias=[0.1, 0, 0]))


def test_a_swing_about_another_axis_is_refused():
    job = captured("swing")
    other = tuple(map(tuple, np.roll(job.setup.mounting, 1, axis=0)))
    with pytest.raises(BadCapture, match="from the crutch's y axis"):
        PROCEDURE.analyse(replace(job, setup=replace(job.setup, mounting=other)))


def test_from_files_with_a_motor_that_counts_the_other_way():
    job = captured("swing")
    streams = job.captures["swing"].streams
    streams["servo"].channels["ref_angle"] = 3 - streams["servo"]["ref_angle"]
    (capture,) = PROCEDURE.from_files([streams["servo"], streams["tip"]], job.setup)
    assert unmet("swing", Job({"swing": capture}, job.setup, job.calibration)) == set()


def test_it_stands_in_where_there_are_no_cameras_and_the_servo_can_swing():
    with simulated_bench(without=["motion"]) as sim, opened(sim.bench):
        setup = sim.bench_file.setup()
        assert catalogue.plan(sim.bench, setup)[-1].procedure is PROCEDURE
        sim.bench.servo.max_turns = 0.05
        assert catalogue.plan(sim.bench, setup)[-1].obstacle
