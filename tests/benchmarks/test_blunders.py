"""One case of each blunder, in the steps that it concerns. The benchmark runs them all."""

import pytest

from benchmarks.blunders import cases, ending
from benchmarks.whole_job import Trial, trial
from tiprig.drivers.sim.blunders import BLUNDERS
from tiprig.procedures.crosschecks import seating

STEPS = {
    "accel": "accel-unit held-pose wrong-pose mounting-typed gravity-typed rate-typed cold-tip",
    "inclinometer": "columns-swapped tilt-wrong-axis protractor-sign protractor-typo",
    "accel,inclinometer": "protractor-offset protractor-scale protractor-unread",
    "force": "crutch-leans overdue no-certificate no-witness",
    "gyro,force": "tip-swapped power-cycle",
    "accel,gyro": "sunlight",
    "accel,gyro,estimators": "markers-askew lever-typed crooked-tip",
}
"""The others concern the gyroscope, or name their own steps."""
TAKEN_FOR_ANOTHER = ("check-mass-mislisted", "mounting-typed", "crooked-tip")
"""The first evidence cannot tell these from a wrong plate, a wrong pose, and markers askew."""


@pytest.mark.parametrize("name", BLUNDERS)
def test_a_blunder_is_named_or_does_no_harm(name):
    case = cases([name], 1, sizes=slice(1, 2))[0]
    steps = [key.split(",") for key, names in STEPS.items() if name in names.split()]
    case["only"] = case["only"] or [*steps, ["gyro"]][0]
    case["plan"] = case["plan"] or ("quick" if "accel" in case["only"] else "standard")
    case["repeats"] = "decline"
    found = ending(name, trial(**case, effects="warm-up=off"))
    if name in TAKEN_FOR_ANOTHER:
        assert found.startswith("stopped")
    else:
        assert found in ("stopped, cause named", "right pass", "right pass, with a caveat")


def test_the_score_can_fail():
    off = {"gyro gain [%]": ([0.0, 0.2], [0.01, 0.01])}
    assert ending("clamp-slip", Trial("pass", scores=off)) == "WRONG PASS"
    excused = Trial("pass", "auto", caveats=[seating.CAVEAT], scores=off)
    assert ending("clamp-slip", excused) == "WRONG PASS"
    assert ending("crooked-tip", Trial("pass", "auto", scores=off)) == "WRONG PASS"
    assert (
        ending("clamp-slip", Trial("fail", reasons=["Replace the IMU."])) == "stopped, other cause"
    )
