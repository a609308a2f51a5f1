import pytest

from tests.reports.runs import accel_result, full_run
from tiprig.procedures.results import Measurement
from tiprig.procedures.verdict import Limit, judge
from tiprig.reports.arrival import arrival_lines


def returning(newtons, **changes):
    limit = Limit("rms_error", "Force RMS error", 12.0, "N")
    found = judge("force", [limit], [Measurement("rms_error", newtons, "N", {"noise": 1.0})])
    previous = {"force": {"run": "20250301-101500-3fa9c2", "measured": "2024-06-30T10:00+02:00"}}
    return full_run(as_found=found, previous=previous, **changes)


def test_it_says_which_sensor_by_how_much_and_since_when():
    assert arrival_lines(returning(18.0)) == [
        "The force sensor arrived out of tolerance: its RMS error was 18 N, against a limit of "
        "12 N. Its data since 2024-06-30 are suspect."
    ]
    assert "less than the uncertainty" in arrival_lines(returning(13.0))[0]


def test_a_tip_within_its_limit_or_on_a_doubted_bench_is_not_blamed():
    assert arrival_lines(returning(11.5)) == arrival_lines(returning(90.0, verdict="refused")) == []


def test_an_error_too_large_for_drift_questions_the_serial():
    assert "is this tip really T1?" in arrival_lines(returning(90.0))[-1]


@pytest.mark.parametrize(("moved", "asked"), [(0.16, False), (0.4, True)])
def test_the_accelerometer_may_move_as_far_as_real_ones_do(moved, asked):
    previous = {"accel": accel_result(bias_x=0.0).values | {"run": "r"}}
    run = full_run(bias_x=moved, as_found=full_run(error=moved).checks, previous=previous)
    assert ("serial" in arrival_lines(run)[-1]) == asked


@pytest.mark.parametrize(("others", "asked"), [(["accel"], False), (["accel", "gyro"], True)])
def test_three_sensors_that_move_at_once_question_the_serial(others, asked):
    run = returning(18.0)
    for step in others:
        run.results[step] = accel_result(bias_x=0.12)
        run.previous[step] = accel_result(bias_x=0.0).values | {"in_use": {"bound": 0.1}}
    assert ("serial" in arrival_lines(run)[-1]) == asked
