import numpy as np
import pytest

from tests.procedures.estimators.walks import RADIUS, case
from tiprig.drivers.errors import InputError
from tiprig.procedures.estimators import Tuning
from tiprig.procedures.estimators.live import LiveCahrs, LivePitch, LiveTilt

BROKEN = np.delete(np.arange(2500), [*range(900, 905), *range(1200, 1290)]) / 100
CASES = {
    "turn": {},
    "slow, at 50 Hz": {"scenario": "patient-4", "rate": 50, "seconds": 25},
    "gaps": {"time": BROKEN},
    "uneven, from mid-walk": {
        "time": 5 + np.cumsum(np.random.default_rng(0).uniform(0.005, 0.015, 1500))
    },
}


@pytest.mark.parametrize("method", ["pitch", "gyro"])
@pytest.mark.parametrize("name", CASES)
def test_pitch_is_the_same_sample_by_sample(name, method):
    trial = case(**CASES[name])
    trial.recording.channels["incl_y"] = np.radians(trial.angles[1]) + trial.recording["acc_x"] / 99
    trial.recording.units["incl_y"] = "rad"
    live = LivePitch(method)
    columns = [trial.recording[channel] for channel in ("gyr_y", "incl_y", "force")]
    found = [live.update(*row) for row in zip(trial.recording.time, *columns, strict=True)]
    assert np.abs(found - trial.estimate(method).pitch).max() < 1e-9


@pytest.mark.parametrize("method", ["accel", "inclinometer"])
@pytest.mark.parametrize("name", CASES)
def test_the_tilt_baselines_are_the_same_sample_by_sample(name, method):
    trial = case(**CASES[name])
    trial.recording.channels["acc_x"][600] = np.nan
    tilt = np.radians(trial.angles[1]) + trial.recording["acc_x"] / 99
    trial.recording.channels["incl_y"], trial.recording.units["incl_y"] = tilt, "rad"
    live, readings = LiveTilt(), trial.vectors("acc")[0] if method == "accel" else tilt
    found = [live.update(*row) for row in zip(trial.recording.time, readings, strict=True)]
    assert np.flatnonzero(np.isnan(found)).tolist() == [600]
    assert np.nanmax(np.abs(found - trial.estimate(method).pitch)) < 1e-9


@pytest.mark.parametrize("magnetometer", [True, False])
@pytest.mark.parametrize("name", CASES)
def test_cahrs_is_the_same_sample_by_sample_and_not_long_behind(name, magnetometer):
    trial = case(**CASES[name])
    trial.recording.channels["acc_x"][600] = np.nan
    live, poses, delays = LiveCahrs(foot_radius=RADIUS), [], []
    columns = (*trial.vectors("acc", "gyr"), trial.recording["force"], *trial.vectors("mag"))
    for time, acc, gyr, force, mag in zip(trial.recording.time, *columns, strict=True):
        new = live.update(time, acc, gyr, force, mag if magnetometer else None)
        delays += [time - pose.time for pose in new]
        poses += new
    poses += live.flush()
    batch = trial.estimate("cahrs", magnetometer=magnetometer)
    kept = np.arange(len(batch.time)) != 600
    assert np.abs([pose.quaternion for pose in poses] - batch.quaternion[kept]).max() < 1e-9
    assert np.abs([pose.position for pose in poses] - batch.position[kept, :2]).max() < 1e-7
    assert np.median(delays) < 120 / trial.walk.scenario.gait.cadence * 1.5


def test_the_high_pass_cannot_run_live():
    with pytest.raises(InputError, match="looks ahead"):
        LiveCahrs(tuning=Tuning(high_pass=True))
