import numpy as np
import pytest

from tests.procedures.force_bench import trial
from tests.procedures.loading import measured, rms
from tiprig.procedures.calibration.force import plate
from tiprig.procedures.calibration.force import steps as force
from tiprig.procedures.setup import Reference

QUICK = {"plan": "quick"}


@pytest.fixture(scope="module")
def rubbing():
    statuses = []

    def listen(simulated):
        show = simulated.bench.desk.show
        simulated.bench.desk.show = lambda status: (statuses.append(status), show(status))

    return trial("force", 1, friction=1.0, prepare=listen), statuses


def test_half_the_published_error_on_a_tip_that_rubs_like_the_published_one():
    """As published, with no hum or creep. docs/figures/force.md has what they cost."""
    done = trial("force", 1, friction=1.0, effects="off")
    published = rms(done.force_errors(force.analyse(done.job(method="published")).values))
    assert published == pytest.approx(8.78, abs=1.5)
    assert rms(done.force_errors()) < published / 2
    assert done.values("force")["uncertainty"]["forces"].max() < 8.78
    assert done.run.verdict == "pass"


def test_the_static_curve_is_the_hidden_one_within_its_uncertainty(rubbing):
    result, truth = rubbing[0].run.results["force"], rubbing[0].world.truth()["force"]
    values = result.values
    errors = values["forces"] - np.interp(values["knots"], truth["knots"], truth["forces"])
    assert np.all(np.abs(errors) < 1.5 * values["uncertainty"]["forces"])
    parts = np.array([source["forces"] for source in values["budget"].values()])
    np.testing.assert_allclose(np.diag(result.covariance)[: len(errors)], (parts**2).sum(axis=0))
    assert len(result.covariance_labels) == len(result.covariance)


def test_the_load_range_is_shown_as_it_grows(rubbing):
    highs = [s.facts["load_range"][1] for s in rubbing[1] if "load_range" in s.facts]
    assert highs == sorted(highs)
    assert highs[0] < 200 < 480 < highs[-1] < 540


def test_one_prompt_is_for_the_check_mass_and_one_for_pressing(rubbing):
    run = rubbing[0].run
    assert [capture.name for capture in run.captures] == ["check-mass", "force-run-01"]
    assert (run.hands["prompts"], run.caveats()) == (2, [])
    assert run.hands["bench_seconds"] < 70


def test_every_sample_is_accounted_for(rubbing):
    run = rubbing[0].run
    counts = [item.count for item in run.results["force"].account if item.what == "samples"]
    assert sum(counts) == len(run.captures[1].streams["tip"])


def test_in_use_holds_on_a_later_day(rubbing):
    assert rubbing[0].held_later("force") >= 0.95
    assert rubbing[0].values("force")["in_use"]["bound"] < 20


def test_hum_is_named(rubbing):
    assert "mains hum" in " ".join(rubbing[0].run.results["force"].notes)


@pytest.mark.parametrize(
    "bench", [{"tip": "v2"}, {"through_daq": ["force"]}, {"using": ["load-cell"]}]
)
def test_other_tips_and_wirings(bench):
    done = trial("force", friction=1.0, effects="warm-up=off,mains-hum=off", **bench)
    assert done.run.verdict == "pass"
    assert rms(done.force_errors()) < 8.78 / 2


def test_no_friction_model_on_a_tip_without_friction():
    assert "friction" not in trial("force", friction=0.0).values("force")


def test_the_quick_plan_stops_once_it_knows_enough():
    done = trial("force", 2, {"plan": "quick"}, friction=0.4)
    assert done.run.captures[-1].seconds < 30
    assert rms(done.force_errors()) < 8.78 / 2


def test_the_quick_plan_ends_in_time_when_its_target_is_out_of_reach(monkeypatch):
    monkeypatch.setattr(plate, "QUICK_TARGET", 0.0)
    done = trial("force", 2, {"plan": "quick"})
    assert 30 < done.run.captures[-1].seconds <= 35


def test_a_plate_known_only_from_its_data_sheet_cannot_decide():
    run = trial(
        "force",
        faults=["no-check-mass"],
        setup=QUICK | {"references": {"force_plate": Reference(40.0)}},
    ).run
    assert run.verdict == "inconclusive"
    assert {c.limit.name: c.outcome for c in run.checks}["rms_error"] == "cannot decide"
    assert "force plate" in run.reasons[0]
    assert run.results["force"].values["uncertainty"]["forces"].min() > 39


def test_a_tip_that_rubs_badly_fails_by_name():
    run = trial("force", faults=["bad-friction"]).run
    assert run.verdict == "fail"
    assert "force.static_rms_error" in " ".join(run.reasons)
    assert "Clean the slider" in run.advice[0]


def test_a_wrong_gain_with_no_witness_is_not_told_to_clean_the_slider():
    run = trial("force", 1, QUICK, faults=["no-witness", "amplifier-gain=2"], friction=1.0).run
    assert run.verdict == "fail"
    assert "amplifier's gain" in run.advice[0]
    assert "slider" not in " ".join(run.advice)


@pytest.mark.parametrize(
    ("fault", "cause"),
    [
        ("plate-drift", "plate drifted"),
        ("clipped@force", "clipped"),
        ("frozen@force", "frozen"),
        ("nan@force", "all NaN"),
        ("wrong-rate", "sample rate"),
        ("wrong-clock", "sample rate"),
        ("idle-operator", "felt no load"),
        ("light-press=30", "load covered only"),
        ("no-tap", "No tap"),
    ],
)
def test_a_bad_capture_is_named_and_gives_no_coefficients(fault, cause, monkeypatch):
    monkeypatch.setattr(plate, "PATIENCE_TO_BEGIN", 20.0)
    run = trial("force", 0, QUICK, faults=[fault, "no-check-mass"], repeats="decline").run
    assert (run.verdict, run.results) == ("refused", {})
    assert cause in run.captures[0].rejected


@pytest.mark.parametrize(
    ("fault", "cause"), [("plate-drift", "plate drifted"), ("check-mass-skipped", "did not feel")]
)
def test_a_bad_weighing_is_named_and_offered_again(fault, cause):
    run = trial("force", faults=[fault]).run
    assert run.verdict == "refused"
    assert cause in run.captures[0].rejected
    assert (run.captures[1].name, run.captures[1].attempt) == ("check-mass", 2)


def test_a_long_wait_for_the_operator_is_neither_kept_nor_counted():
    def dawdling(simulated):
        ask, clock, begun = simulated.bench.desk.ask, simulated.world.clock, []

        def late(prompt):
            due = clock.now() + 20

            def begin():
                if clock.now() >= due and not begun:
                    begun.append(True)
                    ask(prompt)

            simulated.bench.desk.pollers.append(begin)

        simulated.bench.desk.ask = late

    run = trial("force", 0, QUICK, dawdling, faults=["no-check-mass"]).run
    assert run.verdict == "pass"
    assert max(run.captures[0].seconds, run.hands["bench_seconds"]) < 37


@pytest.mark.parametrize("tip", ["v1", "v2"])
def test_dead_weights_stand_in_for_the_plate(tip):
    done = trial("force", tip=tip, without=["force_plate"], friction=1.0)
    assert (done.run.verdict, done.values("force")["model"]) == ("pass", "quadratic")
    assert rms(done.force_errors()) < 21.1  # as published for dead weights
    found = measured(done.run.results["force"])
    assert 15 < found["hysteresis"].value < 40
    values, true = done.values("force"), done.world.truth()["force"]
    loads, readings = values["checkpoints"]["loads"], values["checkpoints"]["readings"]
    errors = readings - np.interp(loads, true["forces"], true["knots"])
    assert np.all(np.abs(errors) < values["uncertainty"]["checkpoints"]["readings"])
    assert done.held_later("force") >= 0.95


def test_dead_weights_show_creep():
    """The simulated cell creeps by 0.4% of its load, with a time constant of 20 s."""
    result = trial("weights", friction=0.0).run.results["force"]
    whole = 0.004 * max(load for load, _ in result.tables[0].rows)
    assert 0.15 * whole < measured(result)["creep"].value < whole


@pytest.mark.parametrize("fault", ["clipped@force", "frozen@force", "nan@force", "idle-operator"])
def test_dead_weights_refuse_a_bad_channel(fault):
    run = trial("weights", faults=[fault], repeats="decline").run
    assert (run.verdict, run.results) == ("refused", {})


def test_dead_weights_fail_a_tip_that_rubs_badly():
    run = trial("weights", faults=["bad-friction"], without=["force_plate"]).run
    assert run.verdict == "fail"
    assert "Clean the slider" in run.advice[0]


def test_a_stream_that_is_slow_to_start_does_not_lose_the_tap():
    def slow(simulated):
        start = simulated.bench.daq.start
        simulated.bench.daq.start = lambda: (simulated.world.clock.sleep(2.0), start())

    run = trial("force", setup={"plan": "quick"}, prepare=slow).run
    assert run.verdict == "pass"
    assert not any(capture.rejected for capture in run.captures)
