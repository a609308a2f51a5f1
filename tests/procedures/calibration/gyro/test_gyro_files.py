from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from tests.procedures import imu_files as files
from tests.procedures.imu_files import ACC, ACC_LOWER, GYR, fit, spin_file, spin_files, without
from tiprig.drivers.errors import BadCapture, InputError
from tiprig.drivers.formats import write_table
from tiprig.procedures.calibration.accel import steps as accel
from tiprig.procedures.calibration.gyro import steps as gyro
from tiprig.procedures.calibration.gyro.analysis import FRAMES_DIFFER
from tiprig.procedures.procedure import Job
from tiprig.procedures.setup import Setup

GAINS = np.diag(np.linalg.cholesky(GYR.response @ GYR.response.T))


@pytest.fixture
def spins():
    return spin_files()


def test_the_fit_command_finds_axis_direction_and_count(cli):
    for name, axis, turns in (("a", 2, -11.4), ("b", 0, 11.4), ("c", 1, 6.4)):
        write_table(f"{name}.csv", spin_file(axis, turns, flag=0.3))
    found = cli("fit", "gyro", "a.csv", "b.csv", "c.csv", "--json").json
    assert found["turns"] == [-10, 11, 6]
    assert found["matrix"] == pytest.approx(GYR.matrix, abs=5e-4)
    assert found["bias"] == pytest.approx(GYR.bias, abs=2e-4)


@pytest.mark.parametrize(
    ("lacking", "counts"),
    [(("acc",), False), (("acc",), True), (("photocell",), True), (("acc", "photocell"), False)],
)
def test_whatever_can_count_the_turns_is_used(lacking, counts):
    factor, offset = (3274, 32768) if counts else (1, 0)
    tips = [without(tip, *lacking) for tip in spin_files(turns=10)]
    tips = [files.rescaled(t, "gyr", "counts" if counts else "rad/s", factor, offset) for t in tips]
    result = fit(gyro, tips, gravity=None)
    assert result.values["matrix"] * factor == pytest.approx(GYR.matrix, abs=5e-4)
    assert ("could not be checked" in " ".join(result.notes)) == counts
    assert ("Nothing counted" in " ".join(result.notes)) == (len(lacking) == 2)


@settings(max_examples=10)
@given(st.integers(0, 1000), st.floats(0, 1), st.floats(4, 12), st.booleans())
def test_any_part_flag_and_length_is_recovered(seed, flag, turns, idle_high):
    rng = np.random.default_rng(seed)
    part = files.Part(np.eye(3) + rng.uniform(-0.05, 0.05, (3, 3)), rng.uniform(-0.2, 0.2, 3), 1e-3)
    tips = [without(t, "acc") for t in spin_files(True, turns=turns, flag=flag, gyr=part)]
    for tip in tips if idle_high else ():
        tip.channels["photocell"] = 5 - tip["photocell"]
    values = fit(gyro, tips).values
    assert values["uncertainty"]["matrix"].max() < 2e-3
    assert np.all(np.abs(values["matrix"] - part.matrix) < 2.5 * values["uncertainty"]["matrix"])


def test_the_scale_does_not_depend_on_the_wait_after_turning():
    biased = replace(GYR, bias=np.radians([1.5, 1.5, 1.5]))
    for wait in (2.0, 30.0):
        tips = spin_files(turns=10, rest=(3.0, wait), gyr=biased)
        for lacking in (("acc",), ("acc", "photocell")):
            gains = fit(gyro, [without(tip, *lacking) for tip in tips]).values["gains"]
            assert gains == pytest.approx(GAINS, abs=2e-4)


def test_a_fixture_one_degree_off_does_not_reach_the_gyroscope():
    askew = np.radians([[0, 1, 0], [0, 0, 1], [1, 0, 0]])
    tips = [spin_file(axis, way * 11.4, askew=askew[axis]) for axis in range(3) for way in (1, -1)]
    squares = GYR.response @ GYR.response.T
    for method, (low, high) in {"best": (0, 5e-4), "published": (0.01, 1)}.items():
        response = np.linalg.inv(fit(gyro, tips, method=method).values["matrix"])
        assert low <= np.abs(response @ response.T - squares).max() < high


def test_an_unaligned_accelerometer_keeps_its_frame_or_the_difference_is_said(spins):
    setup = Setup(gravity=files.G)
    posed = accel.from_files([files.pose_file(files.directions(18))], setup)
    first = accel.analyse(Job({capture.name: capture for capture in posed}, setup)).values

    def after_accel(tips):
        captures = {capture.name: capture for capture in posed + gyro.from_files(tips, setup)}
        return gyro.analyse(Job(captures, setup, {"accel": first}))

    own_frame = np.linalg.solve(ACC_LOWER, ACC.response) @ GYR.matrix
    assert after_accel(spins).values["matrix"] == pytest.approx(own_frame, abs=5e-4)
    assert FRAMES_DIFFER in after_accel([without(tip, "acc") for tip in spins]).notes


def spoil_photocell(tip, start, stop, level):
    tip.channels["photocell"][(tip.time > start) & (tip.time < stop)] = level


def shift(prefix, samples):
    def apply(tip):
        for name in [name for name in tip.channels if name.startswith(prefix)]:
            tip.channels[name] = np.roll(tip[name], samples)

    return apply


def change(name, function):
    return lambda tip: tip.channels.update({name: function(tip[name])})


@pytest.mark.parametrize(
    ("spoil", "cause"),
    [
        (lambda tip: spoil_photocell(tip, 17, 20, 0), "edge was missed"),
        (lambda tip: spoil_photocell(tip, 0, 5, 0), "edge was missed at the start"),
        (lambda tip: spoil_photocell(tip, 20, 20.05, 5), "extra edge"),
        (lambda tip: spoil_photocell(tip, 18.6, 18.65, 5), "extra edge"),
        (change("photocell", np.zeros_like), "0 edges"),
        (change("gyr_y", lambda v: np.minimum(v, 1.5)), "'gyr_y' is clipped"),
        (change("gyr_x", np.zeros_like), "'gyr_x'.*all zero"),
        (change("gyr_z", lambda v: v * np.nan), "'gyr_z' is all NaN"),
        (change("gyr_y", lambda v: np.r_[v[:2000], np.full(len(v) - 2000, v[2000])]), "frozen"),
        (change("gyr_y", lambda v: np.where(np.arange(len(v)) == 2000, np.nan, v)), "lost"),
        (shift("photocell", -200), "time-shifted"),
        (shift("acc", 150), "time-shifted"),
    ],
)
def test_a_spoilt_spin_is_refused_by_name(spins, spoil, cause):
    spoil(spins[1])
    with pytest.raises(BadCapture, match=cause):
        fit(gyro, spins)


def test_chatter_at_an_edge_is_debounced(spins):
    levels = spins[0].channels["photocell"]
    levels[np.flatnonzero(np.diff(levels) > 0) + 2] = 0
    assert fit(gyro, spins).values["gains"] == pytest.approx(GAINS, abs=3e-4)


def test_a_shaking_rotor_widens_the_uncertainty(spins):
    calm = fit(gyro, spins).values["budget"]["noise"]["gains"]
    for tip in spins:
        tip.channels["gyr_x"][400:4000] += np.random.default_rng(0).normal(0, 0.05, 3600)
    assert fit(gyro, spins).values["budget"]["noise"]["gains"][0] > 2 * calm[0]


def test_lost_rows_inside_the_turns_are_refused(spins):
    spins[2] = spins[2].rows(np.r_[0:2000, 2004 : len(spins[2])])
    with pytest.raises(BadCapture, match="4 lost samples"):
        fit(gyro, spins)


@pytest.mark.parametrize("factor", [2.0, 0.5, 1.28])
@pytest.mark.parametrize("lacking", ["acc", "photocell"])
def test_a_wrong_sample_rate_is_not_absorbed(spins, factor, lacking):
    tips = [without(replace(tip, time=tip.time / factor), lacking) for tip in spins]
    with pytest.raises(BadCapture, match="Wrong sample rate") as refusal:
        fit(gyro, tips)
    hint = float(str(refusal.value).split("about ")[1].split()[0])
    assert hint == pytest.approx(1 / factor, rel=0.01)


def test_a_wrong_sample_rate_in_one_file_is_not_absorbed(spins):
    spins[0] = replace(spins[0], time=spins[0].time / 2)
    with pytest.raises(BadCapture, match="sample rate"):
        fit(gyro, spins)


def test_one_pulse_a_second_is_360_degrees_a_second_and_hertz_is_no_rate(spins):
    tips = [without(replace(tip, time=tip.time / 3.6), "acc") for tip in spins]
    result = fit(gyro, [files.rescaled(tip, "gyr", "rad/s", 3.6) for tip in tips])
    assert [row[4] for row in result.tables[0].rows] == pytest.approx([360] * 3, abs=0.2)
    with pytest.raises(InputError, match="'Hz' is not a unit of angular rate"):
        fit(gyro, [files.rescaled(tip, "gyr", "Hz", 1) for tip in spins])


def test_an_encoder_column_counts_turns_unless_it_is_in_counts(spins):
    tips = [without(tip, "acc", "photocell") for tip in spins]
    for axis, tip in enumerate(tips):
        true = ((tip.vector("gyr") - GYR.bias) @ GYR.matrix.T)[:, axis]
        tip.channels["ref_angle"] = np.degrees(np.cumsum(true) / 100) % 360
        tip.units["ref_angle"] = "deg"
    assert fit(gyro, tips).values["gains"] == pytest.approx(GAINS, abs=2e-4)
    tips[0].units["ref_angle"] = "counts"
    with pytest.raises(InputError, match="not a unit of angle"):
        fit(gyro, tips)


@pytest.mark.parametrize(
    ("make", "cause"),
    [
        (lambda s: s[:2], "no spin about the sensor's z axis"),
        (lambda s: [s[0].rows(slice(600, None)), *s[1:]], "begin at rest"),
        (lambda s: [s[0].rows(slice(280)), *s[1:]], "no spin"),
        (lambda s: [without(tip, "acc", "photocell") for tip in s], "not a whole number"),
    ],
)
def test_files_that_are_not_three_spins_are_refused(spins, make, cause):
    with pytest.raises(BadCapture, match=cause):
        fit(gyro, make(spins))


@pytest.fixture
def by_hand():
    return files.pose_file(np.random.default_rng(3).permutation(files.directions(20)))


@pytest.mark.parametrize(("unit", "factor"), [("rad/s", 1), ("counts", 3274)])
def test_hand_turns_give_the_response_in_the_accelerometer_frame(by_hand, unit, factor):
    values = fit(gyro, [files.rescaled(by_hand, "gyr", unit, factor)], gravity=None).values
    own_frame = np.linalg.solve(ACC_LOWER, ACC.response) @ GYR.matrix
    assert values["matrix"] * factor == pytest.approx(own_frame, abs=5e-4)


def test_a_knocked_hand_turn_is_rejected_and_reported(by_hand):
    fastest = np.linalg.norm(by_hand.vector("gyr"), axis=1).argmax()
    by_hand.channels["gyr_x"][fastest : fastest + 5] += 3
    result = fit(gyro, [by_hand])
    assert result.values["gains"] == pytest.approx(GAINS, abs=5e-4)
    assert files.account(result).count("an outlier") == 1
    assert files.measured(result, "held_out") > 0.5
    assert "knocked" in result.advice[0]


@pytest.mark.parametrize(
    ("spoil", "cause"),
    [
        (shift("gyr", 200), "time-shifted"),
        (change("gyr_x", np.negative), "mirror image"),
        (lambda tip: setattr(tip, "time", tip.time * 0.5), "Wrong sample rate"),
    ],
)
def test_spoilt_hand_turns_are_refused_by_name(by_hand, spoil, cause):
    spoil(by_hand)
    with pytest.raises(BadCapture, match=cause):
        fit(gyro, [by_hand])


@pytest.mark.parametrize(
    ("name", "published"), [("imu0", (0.041, 0.457, 0.826)), ("imu4", (0.226, 0.570, 0.853))]
)
def test_mpu9150_gives_the_published_scale_errors(data, name, published):
    gains = fit(gyro, [files.mpu9150(data, name)], gravity=None).values["gains"]
    assert 100 * (gains - 1) == pytest.approx(published, abs=0.3)


def test_a_spike_inside_a_turn_is_replaced_and_reported(spins):
    spins[0]["gyr_x"][1500] += 30
    result = fit(gyro, spins)
    assert result.values["gains"] == pytest.approx(GAINS, abs=3e-4)
    assert "Changed: 1 sample (spikes" in files.account(result)


def test_degrees_declared_as_radians_are_refused_for_their_unit(spins):
    with pytest.raises(BadCapture, match="its unit is not 'rad/s'"):
        fit(gyro, [files.rescaled(tip, "gyr", "rad/s", 57.3) for tip in spins])
