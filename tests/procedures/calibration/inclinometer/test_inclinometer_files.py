from functools import partial

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.spatial.transform import Rotation

from tests.procedures import loading
from tiprig.drivers.errors import BadCapture, InputError
from tiprig.drivers.recording import Recording
from tiprig.procedures.calibration.inclinometer.steps import PROCEDURE
from tiprig.procedures.capture import Capture
from tiprig.procedures.procedure import Job
from tiprig.procedures.setup import Setup

TRUTH = {
    "x": {"offset": 2.53, "sensitivity": 1.96, "mounting": -0.8},
    "y": {"offset": 2.48, "sensitivity": 2.03, "mounting": 1.2},
}
POSES = np.arange(-45.0, 46, 15)
THERE_AND_BACK = np.r_[-60.0:61:20, 50:-51:-20]
fitted = partial(loading.fitted, procedure=PROCEDURE)


def table(reference, noise=0.0, **tilts):
    rng = np.random.default_rng(0)
    channels = {
        f"incl_{axis}": TRUTH[axis]["offset"]
        + TRUTH[axis]["sensitivity"] * np.sin(np.radians(tilt + TRUTH[axis]["mounting"]))
        + rng.normal(0, noise, len(reference))
        for axis, tilt in tilts.items()
    }
    units = dict.fromkeys(channels, "V") | {"ref_angle": "deg"}
    return Recording(None, channels | {"ref_angle": np.array(reference)}, units)


HELD = np.repeat(POSES, 200)
MOVED = np.convolve(np.pad(HELD, 20, "edge"), np.ones(41) / 41, "valid")
UNBROKEN = 50 * np.sin(np.linspace(0, 6.28, 3000))
TWICE, FIRST, SECOND = np.r_[POSES, POSES], np.r_[POSES, 0 * POSES], np.r_[0 * POSES, POSES]
FILES = {
    "a row per pose": ("y", [table(POSES, y=POSES)]),
    "only x": ("x", [table(POSES, x=POSES)]),
    "x at rest": ("y", [table(POSES, 1e-5, x=0.01 * POSES, y=POSES)]),
    "both at once": ("xy", [table(POSES, x=POSES, y=POSES)]),
    "one after the other": ("xy", [table(TWICE, x=FIRST, y=SECOND)]),
    "a file each": ("xy", [table(POSES, x=POSES), table(POSES, y=POSES)]),
    "held, with the moves between": ("y", [table(MOVED, 3e-4, y=MOVED)]),
    "a typed angle that steps": ("y", [table(HELD, 3e-4, y=MOVED)]),
    "an unbroken sweep": ("y", [table(UNBROKEN, 3e-4, y=UNBROKEN)]),
}


@pytest.mark.parametrize("layout", FILES)
def test_every_layout_gives_the_true_coefficients(layout):
    axes, files = FILES[layout]
    values = fitted(*files).values
    assert values.keys() & {"x", "y"} == set(axes)
    for axis in axes:
        assert {key: values[axis][key] for key in TRUTH[axis]} == pytest.approx(
            TRUTH[axis], abs=0.01
        )
        assert values[axis]["worst_error"] < 0.05


def test_the_published_line_shows_the_published_nonlinearity():
    line = fitted(table(POSES, y=POSES), method="published").values["y"]
    raw = table(POSES, y=POSES)["incl_y"]
    assert (line["slope"], line["intercept"]) == pytest.approx(np.polyfit(raw, POSES, 1))
    assert 1.38 < line["worst_error"] < 3


def test_a_bad_pose_is_rejected_and_reported():
    result = fitted(table(POSES + 4 * (POSES == -30), 2e-4, y=POSES))
    assert "pose at -26.0° about y was rejected" in result.notes[0]
    assert result.values["y"]["sensitivity"] == pytest.approx(2.03, abs=0.002)
    assert result.values["y"]["worst_error"] == pytest.approx(4, abs=0.05)
    assert ("left out", 1) in [(item.kind, item.count) for item in result.account]
    assert "Only the pose at -26°" in result.advice[0]


@pytest.mark.parametrize(
    ("error", "advice"),
    [
        (0.8 * np.sign(np.r_[1, np.diff(THERE_AND_BACK)]), "has play"),
        (np.sin(np.radians(6 * THERE_AND_BACK)), "bends smoothly"),
        (np.random.default_rng(0).normal(0, 0.8, len(THERE_AND_BACK)), "scatter"),
    ],
)
def test_advice_follows_the_pattern_of_the_errors(error, advice):
    assert advice in fitted(table(THERE_AND_BACK, y=THERE_AND_BACK + error)).advice[0]


@given(st.integers(0, 999), st.sampled_from([1, -1]), st.sampled_from([1, 30]), st.booleans())
def test_order_sign_unit_and_empty_cells_leave_the_answer_alone(seed, sign, rows, radians):
    rng = np.random.default_rng(seed)
    angles = np.repeat(rng.permutation(THERE_AND_BACK), rows)
    sweep = table(angles, 1e-4, y=angles)
    sweep.channels["incl_y"], sweep.units["incl_y"] = 1000 * sign * sweep["incl_y"], "mV"
    if radians:
        sweep.channels["ref_angle"], sweep.units["ref_angle"] = np.radians(angles), "rad"
    sweep["ref_angle"][rng.integers(len(angles))] = np.nan
    result = fitted(sweep)
    assert result.values["y"]["sensitivity"] == pytest.approx(2030 * sign, abs=1)
    assert result.values["y"]["mounting"] == pytest.approx(1.2, abs=0.05)
    counts = {item.kind: item.count for item in result.account if item.what == "rows"}
    assert counts == {"used": len(angles) - 1, "left out": 1}


@pytest.mark.parametrize(("tilt", "way"), [(0, 1), (10, 1), (25, -1)])
def test_a_sweep_on_a_tilted_shaft_gives_the_tripods_coefficients(tilt, way):
    """With 3% of cross-axis sensitivity, and an accelerometer that is bent by 0.2°."""
    captures, x, y, z = {}, *np.eye(3)
    for axis, shaft in (("x", x), ("y", y)):
        rest = Rotation.from_rotvec(np.radians(tilt) * np.cross(z, shaft)).apply(z)
        for i, turn in enumerate(np.radians(THERE_AND_BACK)):
            up = Rotation.from_rotvec(-turn * shaft).apply(rest)
            felt = Rotation.from_rotvec(-0.0035 * np.sin(turn) * shaft).apply(up)
            read = {f"acc_{name}": 9.8 * part for name, part in zip("xyz", felt, strict=True)}
            for name, across, side in (("x", y, x), ("y", -x, y)):
                offset, size, mounting = TRUTH[name].values()
                along = across * np.cos(np.radians(mounting)) + z * np.sin(np.radians(mounting))
                read[f"incl_{name}"] = offset + size * up @ (along + 0.03 * side)
            units = {name: "V" if name.startswith("incl") else "m/s^2" for name in read}
            tip = Recording(None, {name: np.full(4, v) for name, v in read.items()}, units)
            facts = {"axis": axis, "reference": "rotor", "angle": way * turn + 7}
            captures[f"incline-{axis}-{i:02d}"] = Capture(
                {"tip": tip}, facts, f"incline-{axis}-{i:02d}"
            )
    accel = {"input_unit": "m/s^2", "unit": "m/s^2", "bias": [0, 0, 0], "matrix": np.eye(3)}
    values = PROCEDURE.analyse(Job(captures, Setup(), {"accel": accel | {"aligned": True}})).values
    for axis, true in TRUTH.items():
        assert values[axis]["offset"] == pytest.approx(true["offset"], abs=0.001)
        assert values[axis]["sensitivity"] == pytest.approx(true["sensitivity"], abs=0.002)
        assert values[axis]["mounting"] == pytest.approx(true["mounting"], abs=0.02)


def test_as_found_shows_a_sensor_that_has_shifted():
    earlier = fitted(table(POSES, y=POSES)).values
    found = PROCEDURE.as_found(loading.job_of(PROCEDURE, table(POSES, y=POSES + 2)), earlier)
    assert [measurement.value for measurement in found] == pytest.approx([2, 2])


@pytest.mark.parametrize("angles", [POSES, HELD])
@pytest.mark.parametrize(
    ("spoil", "cause"),
    [
        (lambda x: x * np.nan, "all NaN"),
        (lambda x: x * 0 + 2.5, "frozen"),
        (lambda x: np.minimum(x, 3.2), "clipped"),
        (lambda x: (x - 2.5) ** 2, "does not follow"),
    ],
)
def test_a_bad_channel_is_refused_by_its_cause(angles, spoil, cause):
    sweep = table(angles, 3e-4, y=angles)
    sweep.channels["incl_y"] = spoil(sweep["incl_y"])
    with pytest.raises(BadCapture, match=cause):
        fitted(sweep)


@pytest.mark.parametrize(
    ("angles", "cause"),
    [(POSES[:1], "Too few poses"), (HELD[:200], "Too few poses"), (POSES / 6, "covers only 15°")],
)
def test_too_small_a_sweep_is_refused(angles, cause):
    with pytest.raises(BadCapture, match=cause):
        fitted(table(angles, 3e-4, y=angles))


def test_counts_are_no_angle():
    sweep = table(POSES, y=POSES)
    sweep.units["ref_angle"] = "counts"
    with pytest.raises(InputError, match="not a unit of angle"):
        fitted(sweep)


@pytest.mark.parametrize(("unit", "factor"), [("deg", 1), ("rad", np.pi / 180)])
def test_a_reading_that_is_already_an_angle_gets_a_line_and_loses_its_bad_pose(unit, factor):
    channels = {"incl_y": factor * (1.02 * POSES + 1.5), "ref_angle": POSES + 3 * (POSES == 15)}
    values = fitted(Recording(None, channels, {"incl_y": unit, "ref_angle": "deg"})).values["y"]
    assert values["slope"] * factor == pytest.approx(1 / 1.02)
    assert values["intercept"] == pytest.approx(-1.5 / 1.02)
    assert values["rejected_poses"] == 1
