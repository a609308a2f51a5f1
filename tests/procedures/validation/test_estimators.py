from dataclasses import replace

import numpy as np
import pytest
from scipy.spatial.transform import Rotation

from tests.procedures.validation.trials import captured, measured, missed, spoil, unmet, walked
from tiprig.bench.simulated import simulated_bench
from tiprig.drivers.errors import BadCapture, InputError
from tiprig.drivers.sim.world import markers
from tiprig.procedures import catalogue
from tiprig.procedures.context import Context
from tiprig.procedures.procedure import Job
from tiprig.procedures.setup import Setup
from tiprig.procedures.validation.estimators import PROCEDURE
from tiprig.run.safety import opened
from tiprig.run.sequence import run_steps


def turned(axis, degrees):
    return Rotation.from_euler(axis, degrees, degrees=True).as_matrix()


def test_a_new_calibration_is_validated_on_a_walk_even_after_a_restart():
    restart = ["power-cycle=5@estimators"]
    with simulated_bench(1, "v1", restart, effects="warm-up=off") as sim, opened(sim.bench):
        run = run_steps(sim.bench, replace(sim.bench_file.setup(), plan="quick"), simulated=True)
        cycles = sim.world.walk[1].cycles
    values = run.results["estimators"].values
    assert run.verdict == "pass", run.reasons
    assert (values["cycles"], values["turning_cycles"]) == (len(cycles.initial), 3)
    assert values["methods"]["pitch"]["straight_pitch_rms"] < 1.4
    assert values["methods"]["gyro"]["straight_pitch_rms"] > 5


def test_a_bench_with_no_truth_reports_the_step_as_not_run():
    with simulated_bench(without=["motion", "servo"]) as sim, opened(sim.bench):
        run = run_steps(sim.bench, sim.bench_file.setup(), ["estimators"], simulated=True)
    assert [step.status for step in run.steps] == ["not run"]
    assert run.verdict != "pass"


@pytest.mark.parametrize(
    ("tip", "wiring"), [("v1", ()), ("v2", ()), ("v1", ("force", "incl_x", "incl_y"))]
)
def test_a_right_calibration_meets_every_limit(tip, wiring):
    job = captured("estimators", tip, **({"through_daq": wiring} if wiring else {}))
    assert unmet("estimators", job) == set()
    assert measured("estimators", job)["pitch_rms"].value < 0.7


@pytest.mark.parametrize(
    ("step", "error", "limit", "cause"),
    [
        ("gyro", {"matrix": np.diag([1, 1.01, 1])}, "gyro_gain", "slipped"),
        ("gyro", {"matrix": np.diag([1, 1, 0.99])}, "gyro_gain", "slipped"),
        ("gyro", {"matrix": turned("z", 2)}, "gyro_error", "gyroscope's axes"),
        ("gyro", {"bias": np.radians([0, 0, 1.5])}, "gyro_bias", "gyroscope's bias"),
        ("accel", {"bias": [0.15, 0, 0]}, "rest_tilt", "accelerometer is"),
        ("accel", {"matrix": np.diag([1, 1, 1.005])}, "rest_gravity", "size of gravity"),
        ("accel", {"matrix": np.diag([1.05, 1, 1])}, "distance", "distance"),
        ("accel", {"matrix": turned("y", 1)}, "tilt_rms", "accelerometer is"),
    ],
)
def test_a_wrong_calibration_fails_and_is_named(step, error, limit, cause):
    result = PROCEDURE.analyse(spoil(captured("estimators"), step, **error))
    assert limit in missed(PROCEDURE, result)
    assert cause in result.advice[0]


def test_the_gyro_bias_is_taken_again_at_rest_and_the_account_says_so():
    result = PROCEDURE.analyse(spoil(captured("estimators"), "gyro", bias=np.radians([0, 0.7, 0])))
    assert missed(PROCEDURE, result) == set()
    assert any("gyroscope's bias, by 0." in item.what for item in result.account)


def test_a_wrong_foot_radius_is_named():
    job = captured("estimators")
    result = PROCEDURE.analyse(replace(job, setup=replace(job.setup, foot_radius=0.12)))
    assert missed(PROCEDURE, result) == {"distance"}
    assert "foot radius" in result.advice[0]


def test_a_wrong_inclinometer_or_force_calibration_fails():
    job = captured("estimators")
    job.calibration["inclinometer"]["y"]["mounting"] += 2.5
    result = PROCEDURE.analyse(job)
    assert {"pitch_rms", "rest_tilt"} <= missed(PROCEDURE, result)
    assert "protractor" in result.advice[0]
    job = captured("estimators")
    job.calibration["force"]["forces"] = [f / 100 for f in job.calibration["force"]["forces"]]
    assert "pitch_rms" in unmet("estimators", job)


def test_the_error_put_in_is_the_error_measured():
    job = spoil(captured("estimators"), "gyro", np.diag([1, 1.02, 1]), np.radians([1.4, 0, 0]))
    found = measured("estimators", job)
    assert found["gyro_gain"].value == pytest.approx(2, abs=0.05)
    assert found["gyro_bias"].value == pytest.approx(1.4, abs=0.15)
    assert found["tilt_rms"].budget["markers"] == pytest.approx(0.025)


def test_a_wrong_mounting_cannot_pass():
    job = captured("estimators")
    backwards = tuple(map(tuple, turned("z", 180).round() @ job.setup.mounting))
    job = replace(job, setup=replace(job.setup, mounting=backwards))
    result = PROCEDURE.analyse(job)
    assert {"pitch_rms", "tilt_rms", "gyro_gain"} <= missed(PROCEDURE, result)
    assert "tip.mounting" in result.advice[0]


def from_files(trial, truth):
    truth.info["role"] = "reference"
    setup = Setup(9.804, foot_radius=trial.setup.foot_radius)
    return Job({c.name: c for c in PROCEDURE.from_files([trial.tip, truth], setup)}, setup)


def test_from_files_with_markers_nothing_is_aligned_away():
    trial = walked("out-and-back", 1)
    tilted = trial.tip.vector("acc") @ turned("y", 1.5).T
    trial.tip.channels.update(zip(("acc_x", "acc_y", "acc_z"), tilted.T, strict=True))
    job = from_files(trial, markers.filmed(trial.motion, 1))
    assert measured("estimators", job)["rest_tilt"].value == pytest.approx(1.5, abs=0.5)


def test_a_walk_that_the_cameras_mostly_missed_is_refused():
    trial = walked("out-and-back", 1)
    trial.truth["ref_qw"][800:] = np.nan
    with pytest.raises(BadCapture, match="seen by the cameras"):
        PROCEDURE.analyse(from_files(trial, trial.truth))


def test_two_tips_and_no_truth_are_refused():
    tip = walked("out-and-back", 1).tip
    with pytest.raises(InputError, match="one of the truth"):
        PROCEDURE.from_files([tip, tip], Setup())


def test_scattered_lost_samples_pass_and_a_long_loss_is_refused():
    job = captured("estimators", "v2")
    streams = job.captures["walk"].streams
    whole = streams["tip"]
    streams["tip"] = whole.rows(np.arange(len(whole)) % 60 != 20)
    streams["motion"]["ref_qw"][::40] = np.nan
    assert unmet("estimators", job) == set()
    streams["tip"] = whole.rows(np.abs(np.arange(len(whole)) - 400) > 7)
    with pytest.raises(BadCapture, match=r"lost for 0\.32 s"):
        PROCEDURE.analyse(job)


def test_a_walk_with_no_rest_is_refused():
    trial = walked("out-and-back", 1)
    trial.tip = trial.tip.rows(slice(420, 2200))
    with pytest.raises(BadCapture, match="never rests"):
        PROCEDURE.analyse(from_files(trial, trial.truth))


def test_the_cue_to_walk_comes_once_the_recording_runs(monkeypatch):
    events = []
    for name, method in (("ask", Context.ask), ("recording", Context.recording)):

        def spy(self, first, *rest, real=method, **options):
            events.append(getattr(first, "kind", "recording"))
            return real(self, first, *rest, **options)

        monkeypatch.setattr(Context, name, spy)
    with simulated_bench(3) as sim, opened(sim.bench):
        catalogue.procedure("estimators").capture(Context(sim.bench, sim.bench_file.setup()))
    assert events[-2:] == ["recording", "cue"]
