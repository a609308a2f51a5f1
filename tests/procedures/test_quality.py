import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from tests.procedures.imu_files import recording
from tiprig.drivers.errors import BadCapture
from tiprig.drivers.recording import axes
from tiprig.procedures.quality import check_channels, check_timing, check_whole, gaps

NAMES = axes("acc")


def swinging(count=3000):
    time = np.arange(count) / 100
    noise = np.random.default_rng(0).normal(0, 0.01, (count, 3))
    return recording(time, acc=(9 * np.sin(np.outer(time, [0.5, 0.7, 0.9])) + noise, "m/s^2"))


def frozen_halfway(values):
    return np.r_[values[:1500], np.full(1500, values[1500])]


@pytest.mark.parametrize(
    ("spoil", "cause"),
    [
        (lambda v: v * np.nan, "all NaN"),
        (lambda v: np.where(np.arange(len(v)) % 4, v, np.nan), "missing"),
        (lambda v: v * 0, "all zero"),
        (lambda v: v * 0 + 3, "frozen"),
        (frozen_halfway, "frozen"),
        (lambda v: np.minimum(v, 8), "clipped"),
        (lambda v: np.clip(v, -5, 5), "clipped"),
    ],
)
def test_a_spoilt_channel_is_named_with_its_fault(spoil, cause):
    tip = swinging()
    tip.channels["acc_y"] = spoil(tip["acc_y"])
    with pytest.raises(BadCapture, match=f"'acc_y'.*{cause}"):
        check_channels(tip, NAMES)


def test_a_stated_range_shows_clipping_without_noise():
    tip = recording(force=(np.minimum(np.linspace(0, 6, 200), 5), "V"))
    check_channels(tip, ["force"])
    tip.info["ranges"] = {"force": [-1, 5]}
    with pytest.raises(BadCapture, match="clipped"):
        check_channels(tip, ["force"])


@given(st.floats(0.3, 5), st.integers(0, 1000))
def test_quiet_quantised_channels_pass_with_a_spike(noise, seed):
    rng = np.random.default_rng(seed)
    levels = np.repeat(rng.uniform(-500, 500, (8, 3)), 400, axis=0)
    counts = (levels + rng.normal(0, noise, levels.shape)).round()
    counts[700] = 32767
    tip = recording(acc=(counts, "counts"))
    tip.info["ranges"] = dict.fromkeys(NAMES, (-32768, 32767))
    assert check_channels(tip, NAMES) is None


def test_a_quiet_channel_may_hold_one_level_then_flicker_between_two():
    flicker = np.random.default_rng(0).integers(2, 4, 3000)
    tip = recording(gyr_x=(np.r_[np.zeros(300), flicker, np.zeros(200)], "counts"))
    assert check_channels(tip, ["gyr_x"]) is None


def test_jittery_timestamps_are_not_losses_but_do_not_hide_one():
    tip = swinging()
    tip.time += np.random.default_rng(0).uniform(-0.004, 0.004, len(tip))
    assert gaps(tip).sum() == 0
    assert gaps(tip.rows(np.r_[0:1000, 1003:3000])).sum() >= 2


def test_a_load_cell_may_rest_on_its_floor():
    tip = swinging()
    tip.channels["acc_x"] = np.maximum(tip["acc_x"], 0)
    check_channels(tip, NAMES, rests_low=True)
    with pytest.raises(BadCapture, match="clipped"):
        check_channels(tip, NAMES)


@pytest.mark.parametrize(
    ("info", "cause"),
    [
        ({"declared_rate": 200}, "wrong sample rate.*200 Hz.*100 Hz"),
        ({"host_seconds": 60.0}, "wrong sample rate"),
        ({"lost_samples": 300}, "300 of 3300 samples were lost"),
    ],
)
def test_timing_faults_are_named(info, cause):
    tip = swinging()
    tip.info.update(declared_rate=100, host_seconds=30.1)
    check_timing(tip)
    tip.info.update(info)
    with pytest.raises(BadCapture, match=cause):
        check_timing(tip)


def test_time_may_not_run_backwards():
    with pytest.raises(BadCapture, match="backwards"):
        check_timing(swinging().rows(np.r_[0:100, 50:200]))


def test_only_a_loss_inside_an_integral_is_refused():
    tip = swinging().rows(np.r_[0:1000, 1003:3000])
    check_whole(tip, NAMES, 11.0, 25.0)
    with pytest.raises(BadCapture, match="3 lost samples"):
        check_whole(tip, NAMES, 5.0, 25.0)
    tip.channels["filled"] = (np.arange(len(tip)) == 2000) * 1.0
    with pytest.raises(BadCapture, match="1 lost samples"):
        check_whole(tip, NAMES, 11.0, 25.0)
