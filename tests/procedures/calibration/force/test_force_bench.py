import numpy as np
import pytest

from tests.procedures.force_bench import trial
from tests.procedures.loading import measured, rms
from tiprig.procedures.calibration.force import steps as force
from tiprig.procedures.setup import Reference


@pytest.fixture(scope="module")
def rubbing():
    statuses = []

    def listen(simulated):
        simulated.bench.desk.show = statuses.append

    return trial("force", 1, friction=1.0, prepare=listen), statuses


def test_half_the_published_error_on_a_tip_that_rubs_like_the_published_one(rubbing):
    done = rubbing[0]
    published = rms(done.force_errors(force.analyse(done.job(method="published")).values))
    assert published == pytest.approx(8.78, abs=1)
    assert rms(done.force_errors()) < published / 2
    assert done.run.verdict == "pass"


def test_the_static_curve_is_the_hidden_one_within_its_uncertainty(rubbing):
    result, truth = rubbing[0].run.results["force"], rubbing[0].world.truth()["force"]
    values = result.values
    errors = values["forces"] - np.interp(values["knots"], truth["knots"], truth["forces"])
    assert np.all(np.abs(errors) < 1.5 * values["uncertainty"]["forces"])
    assert values["uncertainty"]["forces"].max() < 8.78
    parts = np.array([source["forces"] for source in values["budget"].values()])
    np.testing.assert_allclose(np.diag(result.covariance)[: len(errors)], (parts**2).sum(axis=0))
    assert len(result.covariance_labels) == len(result.covariance)


def test_the_load_range_is_shown_as_it_grows(rubbing):
    highs = [s.facts["load_range"][1] for s in rubbing[1] if s.text.startswith("Run 1")]
    assert highs == sorted(highs)
    assert highs[0] < 30 < 480 < highs[-1] < 540


@pytest.mark.parametrize("bench", [{"tip": "v2"}, {"through_daq": ["force"]}, {"seed": 7}])
def test_other_tips_and_wirings(bench):
    done = trial("force", friction=1.0, **bench)
    assert done.run.verdict == "pass"
    assert rms(done.force_errors()) < 8.78 / 2


def test_no_friction_model_on_a_tip_without_friction():
    assert "friction" not in trial("force", friction=0.0).values("force")


def test_the_quick_plan_stops_once_it_knows_enough():
    done = trial("force", 2, {"plan": "quick"}, friction=1.0)
    assert done.run.capture_seconds()["force"] < 30
    assert rms(done.force_errors()) < 8.78 / 2


def test_the_quick_plan_ends_in_time_when_its_target_is_out_of_reach(monkeypatch):
    monkeypatch.setattr(force, "QUICK_TARGET", 0.0)
    done = trial("force", 2, {"plan": "quick"})
    zeroing = sum(
        c.streams[s].duration for c in done.run.captures for s in ("zero_before", "zero_after")
    )
    assert 30 < done.run.capture_seconds()["force"] + zeroing <= 35


def test_a_plate_known_only_from_its_data_sheet_cannot_decide():
    run = trial("force", setup={"references": {"force_plate": Reference(40.0)}}).run
    assert run.verdict == "inconclusive"
    assert {c.limit.name: c.outcome for c in run.checks}["rms_error"] == "cannot decide"
    assert "force plate" in run.reasons[0]
    assert run.results["force"].values["uncertainty"]["forces"].min() > 39


def test_a_tip_that_rubs_badly_fails_by_name():
    run = trial("force", faults=["bad-friction"]).run
    assert run.verdict == "fail"
    assert "force.static_rms_error" in " ".join(run.reasons)


@pytest.mark.parametrize(
    ("fault", "cause"),
    [
        ("plate-drift", "plate drifted"),
        ("clipped@force", "clipped"),
        ("frozen@force", "frozen"),
        ("nan@force", "all NaN"),
        ("wrong-rate", "sample rate"),
        ("wrong-clock", "sample rate"),
        ("idle-operator", "load covered only"),
    ],
)
def test_a_bad_capture_is_named_offered_again_and_gives_no_coefficients(fault, cause):
    run = trial("force", faults=[fault]).run
    assert (run.verdict, run.results) == ("refused", {})
    assert cause in run.captures[0].rejected
    assert run.captures[1].attempt == 2


@pytest.mark.parametrize("tip", ["v1", "v2"])
def test_dead_weights_stand_in_for_the_plate(tip):
    done = trial("force", tip=tip, without=["force_plate"], friction=1.0)
    assert (done.run.verdict, done.values("force")["model"]) == ("pass", "quadratic")
    assert rms(done.force_errors()) < 21.1  # as published for dead weights
    found = measured(done.run.results["force"])
    assert 15 < found["hysteresis"].value < 40


def test_dead_weights_show_creep():
    """The simulated cell creeps by 0.4% of its load, with a time constant of 20 s."""
    result = trial("weights", friction=0.0).run.results["force"]
    whole = 0.004 * max(load for load, _ in result.tables[0].rows)
    assert 0.15 * whole < measured(result)["creep"].value < whole


@pytest.mark.parametrize("fault", ["clipped@force", "frozen@force", "nan@force", "idle-operator"])
def test_dead_weights_refuse_a_bad_channel(fault):
    run = trial("weights", faults=[fault]).run
    assert (run.verdict, run.results) == ("refused", {})


def test_dead_weights_fail_a_tip_that_rubs_badly():
    assert trial("weights", faults=["bad-friction"]).run.verdict == "fail"


def test_a_stream_that_is_slow_to_start_does_not_lose_the_tap():
    def slow(simulated):
        start = simulated.bench.daq.start
        simulated.bench.daq.start = lambda: (simulated.world.clock.sleep(2.0), start())

    run = trial("force", setup={"plan": "quick"}, prepare=slow).run
    assert run.verdict == "pass"
    assert not any(capture.rejected for capture in run.captures)
