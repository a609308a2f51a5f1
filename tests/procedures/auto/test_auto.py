import math
from collections import Counter
from dataclasses import replace

import numpy as np
import pytest
from scipy.special import sindg as sind

from benchmarks.truth import scores
from tests.procedures.imu_bench import job_of
from tiprig.bench.simulated import simulated_bench
from tiprig.drivers.errors import InputError
from tiprig.drivers.recording import Recording
from tiprig.procedures import catalogue, handwork
from tiprig.procedures.auto import steps, tasks
from tiprig.procedures.auto.mounting import mount
from tiprig.procedures.capture import Capture
from tiprig.procedures.context import Context
from tiprig.procedures.crosschecks import seating
from tiprig.reports.certificate.writing import write_report
from tiprig.run import analysis
from tiprig.run.record import new_run
from tiprig.run.safety import opened
from tiprig.run.sequence import run_steps

WARM = "warm-up=off"


def auto(sim):
    return replace(sim.bench_file.setup(), plan="auto")


def run_auto(only=(), finished=(), max_turns=None, **options):
    with simulated_bench(effects=WARM, **options) as sim, opened(sim.bench):
        sim.bench.servo.max_turns = max_turns or sim.bench.servo.max_turns
        return run_steps(sim.bench, auto(sim), only, finished=finished), sim.world


def assert_true(run, world):
    assert (run.verdict, run.reasons) == ("pass", [])
    values = {step: result.values for step, result in run.results.items()}
    for name, score in scores(values, world.truth(run.captures)).items():
        assert np.all(np.array(score.errors) < 2 * np.array(score.stated)), name
    assert world.live_touches == 0


def mounted(run):
    turns = [c for c in run.captures if c.name.startswith("mounting-") and not c.rejected]
    return [(turn.info["crutch_axis"], turn.info["way"]) for turn in turns]


@pytest.fixture(scope="module")
def whole():
    """With no cameras, and an operator who takes the seats in an order and a way of their own."""
    return run_auto(seed=5, kind="no-cameras", faults=["any-order"])


def test_three_mountings_and_no_typing_find_the_hidden_truth(whole):
    run, world = whole
    assert_true(run, world)
    assert [step.procedure for step in run.steps][-2:] == ["inclinometer", "swing"]
    assert run.hands["prompts"] <= 7
    assert run.hands["typed"] == 0
    assert run.hands["bench_seconds"] <= 9 * 60


def test_it_recognises_each_axis_in_any_order_and_either_way_round(whole):
    run, world = whole
    true = [("xyz"[np.abs(axis).argmax()], round(axis.sum())) for axis in np.array(world.mountings)]
    assert mounted(run) == true != [("x", 1), ("y", 1), ("z", 1)]
    assert -1 in dict(true).values()
    assert run.caveats() == [seating.CAVEAT]


def test_its_certificate_does_not_call_the_swing_a_walk(whole, tmp_path):
    results = {step: replace(result, plots=[]) for step, result in whole[0].results.items()}
    write_report(replace(whole[0], results=results), tmp_path / "report.html")
    page = (tmp_path / "report.html").read_text("utf-8")
    assert ("test walk" in page, "with no walk, the angle" in page) == (False, True)


def test_a_wrong_mounting_in_the_bench_file_is_not_taken_for_a_free_choice():
    run, _ = run_auto(["accel"], faults=["mounting-typed=2"])
    assert (run.verdict, run.crosschecks[0].cause) == ("refused", "mounting-typed")
    assert len(mounted(run)) == 1


def test_each_axis_has_ten_counted_turns_each_way_at_two_speeds(whole):
    turns, speeds = Counter(), set()
    for spin in (c for c in whole[0].captures if c.name.startswith("spin-")):
        turns[tuple(spin.info["about"])] += spin.info["turns"]
        speeds.add(spin.info["speed"])
    assert (list(turns.values()), len(speeds)) == ([10] * 6, 2)


def test_the_cross_checks_judge_its_captures(whole):
    agreed = {found.name for found in whole[0].crosschecks if found.outcome == "agree"}
    assert agreed >= {"turns", "spin_axes", "tilt", "same_tip", "mounting"}


def test_a_resumed_run_mounts_only_what_is_missing_and_takes_a_broken_sweep_whole(whole):
    lost = ("incline-x-07", "accel-pose-04", "spin-x-back-fast")
    kept = [replace(c) for c in whole[0].captures if c.name not in lost]
    run, _ = run_auto(["accel", "gyro", "inclinometer"], kept, seed=5)
    again = {capture.name for capture in run.captures[len(kept) :]}
    assert again == {"mounting-04", *lost, *(f"incline-x-{n:02}" for n in range(1, 14))}
    assert (run.verdict, run.hands["prompts"]) == ("pass", 1)


def test_one_step_alone_on_tip_v2_under_a_cap_of_one_turn():
    run, world = run_auto(["accel"], tip="v2", max_turns=1)
    assert_true(run, world)
    assert list(run.results) == ["accel"]
    assert run.results["accel"].values["aligned"]
    servo = [c.streams["servo"]["ref_angle"] for c in run.captures if "servo" in c.streams]
    assert np.abs(np.concatenate(servo)).max() <= math.tau


@pytest.mark.parametrize(
    ("fault", "cause"),
    [
        ("idle-operator", "did not turn with the rotor"),
        ("clipped", "clipped"),
        ("accel-unit", "unit is not"),
        ("steep-rotor=60", "from horizontal"),
    ],
)
def test_a_bad_mounting_is_refused_at_its_first_turn(fault, cause):
    run, _ = run_auto(["accel"], faults=[fault], repeats="decline")
    assert (run.verdict, len(run.captures)) == ("refused", 1)
    assert cause in run.reasons[0]


def test_an_axis_that_is_mounted_twice_is_named_and_asked_for_again():
    with simulated_bench(effects=WARM) as sim, opened(sim.bench):
        ctx = Context(sim.bench, auto(sim))
        mount(ctx, "xyz")
        sim.world.faults.inject("wrong-axis")
        assert mount(ctx, "yz").axis == "y"
    [rejected] = [capture.rejected for capture in ctx.attempts if capture.rejected]
    assert "x has been mounted already" in rejected


def test_a_passing_fault_is_repeated_with_no_prompt():
    with simulated_bench(effects=WARM) as sim, opened(sim.bench):
        ctx = Context(sim.bench, auto(sim))
        seat = mount(ctx, "x")
        sim.world.faults.inject("lost-samples")
        tasks.perform(ctx, seat, [next(steps.work(ctx, "x", ["gyro"]))])
        assert [bool(capture.rejected) for capture in ctx.attempts] == [False, True, False]
        assert sim.bench.desk.prompts == 1


@pytest.mark.parametrize(("max_turns", "max_speed"), [(12, 360), (3, 360), (2, 110)])
def test_spins_keep_to_the_servos_limits_and_still_count_ten_turns(max_turns, max_speed):
    with simulated_bench() as sim:
        servo = sim.bench.servo
        servo.max_turns, servo.max_speed = max_turns, math.radians(max_speed)
        plans = tasks.fitted_to(servo, steps.SPINS).values()
    assert sum(plan.turns for plan in plans) >= 10
    assert all(plan.angle < 2 * max_turns * math.tau for plan in plans)
    slow, fast = sorted({plan.speed for plan in plans})
    assert 2 * slow < fast <= servo.max_speed * (1 + 1e-9)


@pytest.mark.parametrize(
    ("kind", "plan"),
    [
        ("full", "auto"),
        ("no-cameras", "auto"),
        ("hand-turned", "standard"),
        ("no-motor", "standard"),
    ],
)
def test_it_is_the_default_where_a_motor_drives_the_rotor(kind, plan):
    with simulated_bench(kind=kind) as sim:
        assert catalogue.default_plan(sim.bench, sim.bench_file.setup()) == plan
        if plan == "standard":
            with pytest.raises(InputError, match="no driven rotor"):
                catalogue.plan(sim.bench, auto(sim))


def test_a_bench_file_that_passes_only_by_hand_keeps_the_standard_plan():
    with simulated_bench() as sim:
        setup = sim.bench_file.setup()
        listed = {name: own for name, own in setup.references.items() if name != "encoder"}
        assert catalogue.default_plan(sim.bench, replace(setup, references=listed)) == "standard"
        assert catalogue.default_plan(sim.bench, replace(setup, method="published")) == "standard"


def test_the_time_left_counts_the_handwork(whole):
    def at_the_start(plan):
        with simulated_bench(kind="no-cameras") as sim:
            run = new_run("", True, replace(sim.bench_file.setup(), plan=plan))
            planned = catalogue.plan(sim.bench, run.setup)
        run.steps = [analysis.new_step(each.procedure) for each in planned]
        return handwork.time_left(planned, run)

    hands = 3 * handwork.SECONDS["mount"] + handwork.SECONDS["load"]
    assert at_the_start("auto") == pytest.approx(whole[0].hands["bench_seconds"] + hands, rel=0.15)
    assert at_the_start("standard") > 2 * at_the_start("auto")


@pytest.mark.parametrize(("askew", "moved"), [(0.1, True), (2.0, False)])
def test_the_cameras_refine_the_inclinometers_zero_unless_they_disagree(whole, askew, moved):
    job = job_of(whole[0])
    before, time = job.calibration["inclinometer"], np.arange(200) / 100
    half = np.full(200, math.radians(askew) / 2)
    seen = {"ref_qw": np.cos(half), "ref_qx": 0 * half, "ref_qy": np.sin(half), "ref_qz": 0 * half}
    upright = {
        f"incl_{axis}": np.full(200, own["offset"] + own["sensitivity"] * sind(own["mounting"]))
        for axis, own in (("x", before["x"]), ("y", before["y"]))
    }
    streams = {
        "motion": Recording(time, seen, dict.fromkeys(seen, "1")),
        "tip": Recording(time, upright, dict.fromkeys(upright, "V")),
    }
    captures = {**job.captures, "walk": Capture(streams, name="walk")}
    after = catalogue.procedure("inclinometer").analyse(replace(job, captures=captures))
    shift = before["y"]["mounting"] - after.values["y"]["mounting"]
    assert shift == pytest.approx(0.089 if moved else 0, abs=0.003)  # weighted 0.071² to 0.025²
    assert ("markers" in after.references) == moved
    assert any("holder alone" in note for note in after.notes) != moved
