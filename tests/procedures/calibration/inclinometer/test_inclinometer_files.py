from functools import partial

import numpy as np
import pytest

from tests.procedures import loading
from tiprig.drivers.errors import BadCapture, InputError
from tiprig.drivers.recording import Recording
from tiprig.procedures.calibration.inclinometer.steps import PROCEDURE

TRUTH = {
    "x": {"offset": 2.53, "sensitivity": 1.96, "mounting": -0.8},
    "y": {"offset": 2.48, "sensitivity": 2.03, "mounting": 1.2},
}
POSES = np.arange(-45.0, 46, 15)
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
