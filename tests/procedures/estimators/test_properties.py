"""A known walk, changed in sign, unit, order, stamping or noise: the right answer, or the cause."""

import numpy as np
import pytest
from scipy.spatial.transform import Rotation

from tests.procedures.estimators import public
from tests.procedures.estimators.walks import case, imu_recording
from tiprig.drivers.errors import InputError
from tiprig.drivers.recording import Recording
from tiprig.procedures.estimators import estimate, in_crutch_frame
from tiprig.procedures.estimators.two_crutches.weight_bearing import crutch_load

STEPS = 20
WALK = case("handle-0", seed=4, rate=50)


def pressed(seed):
    """Newtons, with any rate, pace and shape of step, on a floor that sticks and wanders."""
    rng = np.random.default_rng(seed)
    rate, cycle, peak = rng.choice([20, 50, 200]), rng.uniform(1, 4), rng.uniform(60, 500)
    edges = 2 + np.r_[0, np.cumsum(cycle * rng.uniform(0.9, 1.1, STEPS))]
    time = np.arange(0, edges[-1] + 1, 1 / rate)
    step, phase = np.divmod(np.interp(time, edges, np.arange(STEPS + 1)), 1)
    angle = np.pi * np.minimum(phase / rng.uniform(0.5, 0.7), 1)
    shape = np.sin(angle) + rng.uniform(0, 0.4) * np.sin(3 * angle)
    force = peak * rng.uniform(0.8, 1.2, STEPS + 1)[step.astype(int)] * shape
    stuck = peak * rng.uniform(0, 0.25, STEPS + 1)[(step + (phase > 0.25)).astype(int)]
    force = np.maximum(force, stuck * (time > edges[0] + cycle / 4))
    force += peak * (0.15 * np.sin(time / (2 * cycle)) + rng.normal(0, 0.005, len(time)))
    return time, force, rng


def counted(time, force, unit):
    recording = Recording(time, {"force": force}, {"force": unit})
    return estimate(recording).cycles, len(crutch_load(recording).stances)


@pytest.mark.parametrize("seed", range(12))
def test_steps_are_counted_in_any_unit_and_through_dropouts(seed):
    time, force, rng = pressed(seed)
    assert counted(time, force, "N") == (STEPS, STEPS)
    assert counted(time + 1.7e9, force / 9.80665, "kgf") == (STEPS, STEPS)
    raw = np.round(force * rng.uniform(1, 900) + rng.uniform(0, 1e5))
    raw[rng.choice(len(raw) // 20, 6, replace=False) * 20] = 0
    assert counted(time, raw, "counts") == (STEPS, STEPS)


@pytest.mark.parametrize("unit", ["N", ""])
@pytest.mark.parametrize("seed", range(4))
def test_a_force_of_the_wrong_sign_is_named_and_gives_no_load(seed, unit):
    time, force, _ = pressed(seed)
    recording = Recording(time, {"force": -force}, {"force": unit})
    found = estimate(recording)
    assert "force=-force" in " ".join(found.notes)
    assert {value for name, value in found.indicators.items() if "_load" in name} == {None}
    with pytest.raises(InputError, match="fall with load"):
        crutch_load(recording)


@pytest.mark.parametrize("order", ["reversed", "shuffled"])
def test_rows_out_of_order_are_named(order):
    rows = np.arange(len(WALK.recording))
    rows = rows[::-1] if order == "reversed" else np.random.default_rng(0).permutation(rows)
    with pytest.raises(InputError, match="order of time"):
        estimate(WALK.recording.rows(rows))


@pytest.mark.parametrize("seed", range(5))
def test_the_imu_alone_counts_with_any_mounting_noise_and_bias(seed):
    rng, (acc, gyr) = np.random.default_rng(seed), WALK.vectors("acc", "gyr")
    acc = acc + rng.normal(0, 0.1, acc.shape) + rng.normal(0, 0.1, 3)
    gyr = gyr + rng.normal(0, 0.01, gyr.shape) + rng.normal(0, 0.02, 3)
    time = WALK.recording.time + rng.uniform(0, 0.002, len(acc))
    turn = Rotation.random(random_state=seed).as_matrix()
    assert estimate(in_crutch_frame(imu_recording(time, acc, gyr), turn)).cycles == 8


def test_the_highest_load_is_seen_in_rows_that_the_imu_spoils():
    spoilt = WALK.recording.rows(slice(None))
    spoilt.channels["gyr_x"] = np.where(np.abs(spoilt.time - 8) < 0.3, np.nan, spoilt["gyr_x"])
    spoilt.channels["force"] = np.where(np.abs(spoilt.time - 8) < 0.1, 900, spoilt["force"])
    assert estimate(spoilt).indicators["highest_load_n"] == 900


@pytest.mark.parametrize("name", public.FORCE_WALKS)
def test_a_real_count_survives_noise_drift_and_any_unit(data, name):
    recording, steps = public.crutch_force(data, name)
    time, force = recording.time, recording["force"]
    noise = np.random.default_rng(0).normal(0, 0.15, len(time))
    for changed, unit in (
        (force + noise, ""),
        (force + time / 2, "V"),
        (force, "N"),
        (force, "kgf"),
    ):
        assert counted(time, changed, unit)[0] == pytest.approx(steps, rel=0.1)


@pytest.mark.parametrize("seed", range(4))
def test_a_floor_that_flickers_at_the_edge_of_a_dead_zone_is_no_load(seed):
    time = np.arange(0, 16, 0.01)
    force = np.maximum(280 * np.sin(np.pi * (time - 1)), 28)
    force += np.random.default_rng(seed).normal(0, 2, len(time))
    found = estimate(Recording(time, {"force": force * (force > 27)}, {"force": "N"}))
    assert found.cycles == 8
    assert found.indicators["stance_time_s"] == pytest.approx(0.9, abs=0.1)
