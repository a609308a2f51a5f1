"""Advice follows from the evidence: the same step's misses get different causes."""

import pytest

from benchmarks.whole_job import trial


@pytest.mark.parametrize(
    ("fault", "advice"),
    [
        ("gyro-unit", "All three gains of the gyroscope are off alike"),
        ("bad-gain", "gains differ from axis to axis, and the tip did not slip"),
        ("bad-bias", "bias is the part's own"),
    ],
)
def test_the_likeliest_cause_comes_first(fault, advice):
    found = trial(5, "v1", "quick", [fault], ["gyro"], effects="warm-up=off")
    assert found.verdict == "fail"
    assert advice in found.advice[0]
