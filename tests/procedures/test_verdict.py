import math

import pytest

from tiprig.procedures.results import Measurement
from tiprig.procedures.verdict import Limit, decide, judge

ERROR = Limit("error", "Force error", 5.0, "N")


def measured(value, expanded=1.0, source="noise"):
    return Measurement("error", value, "N", {source: expanded / 2})


@pytest.mark.parametrize("sign", [1, -1])
@pytest.mark.parametrize(
    ("error", "outcome"),
    [
        (3.9, "pass"),
        (4.0, "pass"),
        (4.5, "conditional pass"),
        (5.0, "conditional pass"),
        (5.5, "conditional fail"),
        (6.0, "conditional fail"),
        (6.1, "fail"),
    ],
)
def test_the_four_outcomes_of_ilac_g8(error, outcome, sign):
    assert decide(ERROR, measured(sign * error)) == outcome


def test_a_lower_limit_is_guarded_from_above():
    least = Limit("error", "Force", 5.0, "N", side="min")
    outcomes = [decide(least, measured(value)) for value in (6.1, 5.5, 4.5, 3.9, -7)]
    assert outcomes == ["pass", "conditional pass", "conditional fail", "fail", "fail"]


def test_a_coarse_reference_cannot_decide_and_is_named():
    (check,) = judge("force", [ERROR], [measured(0.0, 40, "force_plate")])
    assert check.outcome == "cannot decide"
    assert "force plate" in check.sentence()
    assert decide(ERROR, measured(46, 40)) == "fail"


@pytest.mark.parametrize(
    "found", [[], [measured(math.nan)], [measured(0, math.nan)], [Measurement("error", 0, "N", {})]]
)
def test_what_was_not_measured_never_passes(found):
    (check,) = judge("force", [ERROR], found)
    assert check.outcome == "not measured"
    assert "force.error" in check.sentence()


def test_a_measurement_in_another_unit_is_not_compared():
    with pytest.raises(ValueError, match="kgf"):
        decide(ERROR, Measurement("error", 1.0, "kgf", {"noise": 0.1}))
