"""The main job on real public recordings: known answers, and no false alarm."""

from pathlib import Path

import numpy as np
import pytest

import tiprig

BENCH = """format = 1
[site]
gravity = "{} m/s^2"
gravity_uncertainty = "0.005 m/s^2"
[references]
clock = {{ uncertainty = "0.1 %" }}
"""


def job(cli, gravity, *words, waived=("noise",)):
    """These sensors run with no low-pass filter, so their noise is above a tip's limit."""
    Path("bench.toml").write_text(BENCH.format(gravity))
    lines = "".join(f'{name} = "waived"\n' for name in waived)
    Path("limits.toml").write_text(f"[accel]\n{lines}[gyro]\n{lines}")
    words = ("--bench", "bench.toml", "--limits", "limits.toml", "--json", *words)
    found = cli("calibrate", "--serial", "R1", *words).json
    assert (found["verdict"], found["reasons"]) == ("pass", [])
    assert "disagree" not in [check["outcome"] for check in found["crosschecks"]]
    assert "R1" in Path(found["report"]).read_text("utf-8")
    return {name: r.values for name, r in tiprig.read_artefact(found["artefact"]).results.items()}


@pytest.mark.parametrize(
    ("name", "bias", "scales"),
    [
        ("imu0", (0.103, 0.097, 0.344), (0.041, 0.457, 0.826)),
        ("imu4", (0.070, 0.036, 0.182), (0.226, 0.570, 0.853)),
    ],
)
def test_mpu9150(cli, data, name, bias, scales):
    file = data / "mpu9150" / f"{name}.log"
    columns = [f"{s}_{a} [{u}]" for s, u in (("acc", "m/s2"), ("gyr", "rad/s")) for a in "xyz"]
    files = ("--from", f"accel={file}", "--from", f"gyro={file}", "--only", "accel,gyro")
    found = job(cli, 9.81, *files, "--rate", 100, "--columns", ",".join(columns))
    assert found["accel"]["bias"] == pytest.approx(bias, abs=0.005)
    assert 100 * (np.array(found["gyro"]["gains"]) - 1) == pytest.approx(scales, abs=0.3)


def test_imu_tk(cli, data, monkeypatch, tmp_path):
    """A converter's raw counts, from before the maker's own correction of bias and skew."""
    monkeypatch.setenv("TIPRIG_CONFIG", str(tmp_path / "config"))
    words = ["--only", "accel,gyro"]
    for step, sensor, file in (("accel", "acc", "xsens_acc"), ("gyro", "gyr", "xsens_gyro")):
        columns = ",".join(["time [s]", *(f"{sensor}_{axis} [counts]" for axis in "xyz")])
        assert cli("layout", "save", step, "--columns", columns).status == 0
        words += ["--from", f"{step}={data}/imu_tk/{file}.mat", "--step-layout", f"{step}={step}"]
    found = job(cli, 9.81744, *words, waived=("noise", "bias", "nonorthogonality"))
    assert found["accel"]["bias"] == pytest.approx((33123.8, 33275.1, 32364.5), abs=1)
    gains = 1e3 / np.array(found["accel"]["gains"])
    assert gains == pytest.approx((2.4129, 2.4265, 2.4125), abs=1e-3)
