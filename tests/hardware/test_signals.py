"""Acceptance of a tip, part one: quick tests that need no calibration."""

import numpy as np
import pytest

from tiprig.drivers.operator import Prompt
from tiprig.drivers.recording import axes
from tiprig.procedures.quality import check_channels, check_timing


@pytest.mark.hardware("tip")
def test_the_tip_streams_at_its_rate_and_loses_nothing(bench):
    bench.desk.ask(Prompt("pose", "Stand the tip upright, at rest.", params={"up": [0, 0, 1]}))
    tip = bench.record("10 s")["tip"]
    check_channels(tip, [*axes("acc"), *axes("gyr")])
    check_timing(tip)
    bench.measure("rate_error", 100 * (tip.rate / bench.tip.rate - 1), "%", within=1)
    bench.measure("delivered", len(tip) / bench.tip.rate, "s", at_least=9.5)
    assert tip.info["lost_samples"] == 0
    assert tip.info.get("bad_frames", 0) == 0


@pytest.mark.hardware("tip")
@pytest.mark.parametrize("axis", "xyz")
def test_the_sensor_is_mounted_as_the_bench_file_says(bench, axis):
    """Half the difference of two opposite poses, which is free of bias and of units."""
    up, readings = np.eye(3)["xyz".index(axis)], []
    for sign, word in ((1, "up"), (-1, "down")):
        text = f"Rest the tip with its +{axis} axis pointing {word}."
        bench.desk.ask(Prompt("pose", text, params={"up": list(sign * up)}))
        readings.append(bench.record("1 s")["tip"].vector("acc").mean(axis=0))
    seen = np.array(bench.setup.mounting) @ (readings[0] - readings[1])
    angle = np.degrees(np.arccos(seen @ up / np.linalg.norm(seen)))
    bench.measure(f"mounting_{axis}", angle, "deg", at_most=20)


@pytest.mark.hardware("servo", "photocell")
def test_the_photocell_counts_each_turn_both_ways(bench):
    for turns in (4, -4):
        daq = bench.spin(f"{turns} turn", "180 deg/s", "photocell")["daq"]
        assert len(daq.info["edges"]) == abs(turns)
