import numpy as np
import pytest

from tests.procedures.imu_bench import job_of, open_bench, run_on_bench
from tests.procedures.imu_files import fit, recording
from tiprig.drivers.errors import BadCapture
from tiprig.procedures.fits.inertial.allan import allan_deviation
from tiprig.procedures.procedure import Job
from tiprig.procedures.validation import noise, rate


def test_the_rate_check_passes_a_calibrated_tip_and_sees_a_gain_error():
    run, _ = run_on_bench(["gyro", "rate"], plan="quick", effects="off")
    assert run.verdict == "pass"
    assert all(abs(found.value) < 0.15 for found in run.results["rate"].measurements)
    job = job_of(run)
    values = job.calibration["gyro"]
    stale = {"gyro": {**values, "matrix": 1.02 * values["matrix"]}}
    found = rate.analyse(Job(job.captures, job.setup, stale)).measurements
    assert [one.value for one in found] == pytest.approx([2, 4, 6], abs=0.15)


def test_the_rate_check_needs_a_motor():
    with open_bench(using=["hand"]) as (sim, setup):
        assert "motor" in rate.unavailable(sim.bench, setup)


def test_allan_deviation_matches_the_nist_test_series():
    """The 1000-point series of NIST SP 1065."""
    state, series = 1234567890, []
    for _ in range(1000):
        series.append(state / 2147483647)
        state = 16807 * state % 2147483647
    found = allan_deviation(np.array(series), np.array([1, 10, 100]))
    assert found == pytest.approx([2.922319e-01, 9.159953e-02, 3.241343e-02], rel=1e-6)


@pytest.mark.parametrize(("faults", "verdict"), [((), "pass"), (("bad-noise",), "fail")])
def test_the_noise_density_is_the_hidden_one(faults, verdict):
    run, truth = run_on_bench(["noise"], plan="quick", faults=faults)
    values = run.results["noise"].values
    assert run.verdict == verdict
    assert values["accel_density"] == pytest.approx(truth["accel"]["noise_density"], rel=0.12)
    assert np.radians(values["gyro_density"]) == pytest.approx(
        truth["gyro"]["noise_density"], rel=0.12
    )


def resting(seconds, walk=0.0):
    rng = np.random.default_rng(0)
    shape = (100 * seconds, 3)
    rates = rng.normal(0, 0.05, shape) + np.cumsum(rng.normal(0, walk / 10, shape), axis=0)
    return recording(np.arange(shape[0]) / 100, gyr=(rates, "deg/s"))


def test_the_floor_lies_where_white_noise_meets_the_random_walk():
    white, walk = 0.05 / 10, 0.001
    floor = np.sqrt(2 * white * walk / np.sqrt(3))
    found = fit(noise, [resting(1500, walk)]).values["gyro_instability"]
    assert found == pytest.approx(floor / 0.664, rel=0.15)


def test_movement_and_lost_samples_are_never_joined_over():
    tip = resting(100)
    tip.channels["gyr_x"][1000:1100] += 50 * np.sin(np.linspace(0, 6, 100))
    result = fit(noise, [tip.rows(np.r_[0:8000, 8010:10_000])])
    assert result.values["seconds"] == pytest.approx(69, abs=1)
    with pytest.raises(BadCapture, match="longest rest"):
        fit(noise, [resting(5)])
