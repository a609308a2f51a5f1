import math
from dataclasses import replace
from functools import partial
from types import SimpleNamespace

import numpy as np
import pytest

from tests.procedures import imu_bench, imu_files
from tests.procedures.imu_bench import errors, job_of
from tiprig.drivers.errors import BadCapture
from tiprig.procedures.calibration.accel import steps as accel
from tiprig.procedures.calibration.gyro import spins
from tiprig.procedures.calibration.gyro import steps as gyro
from tiprig.procedures.context import Context
from tiprig.procedures.procedure import Job
from tiprig.run.sequence import run_steps

BOTH = ["accel", "gyro"]
open_bench = partial(imu_bench.open_bench, effects="off")
run_on_bench = partial(imu_bench.run_on_bench, effects="off")


class Audience:
    def __init__(self):
        self.prompts, self.statuses = [], []

    def ask(self, prompt, idle):
        self.prompts.append(prompt)

    def show(self, status):
        self.statuses.append(status)

    def facts(self, name):
        return [status.facts[name] for status in self.statuses if name in status.facts]


@pytest.fixture(scope="module")
def standard():
    audience = Audience()
    return *run_on_bench(BOTH, seed=3, audience=audience), audience


def assert_true_to(truth, results):
    for step, result in results.items():
        assert np.abs(errors(result.values, truth[step], "gains")).max() < 5e-4
        assert np.abs(errors(result.values, truth[step], "bias")).max() < 3e-3


def test_the_standard_plan_finds_the_hidden_truth(standard):
    run, truth, _ = standard
    assert run.verdict == "pass"
    assert_true_to(truth, run.results)
    assert np.abs(run.results["gyro"].values["turns"]).tolist() == [10] * 6
    for step, result in run.results.items():
        for key in ("matrix", "bias", "gains"):
            error = np.abs(errors(result.values, truth[step], key))
            assert np.all(error < 2 * result.values["uncertainty"][key])


def test_every_source_has_its_line_in_the_budget_and_the_covariance(standard):
    results, shared = standard[0].results, {"noise", "drift", "nonlinearity", "fixture"}
    assert set(results["accel"].values["budget"]) == shared | {"gravity"}
    assert set(results["gyro"].values["budget"]) == shared | {"timing", "clock", "acceleration"}
    for result in results.values():
        parts = [np.r_[p["matrix"].ravel(), p["bias"]] for p in result.values["budget"].values()]
        assert np.diag(result.covariance) == pytest.approx(np.sum(np.square(parts), axis=0))


def test_the_operator_sees_poses_and_turns_counted(standard):
    audience = standard[2]
    assert [len(up) for up in audience.facts("poses_missing")] == list(range(18, -1, -1))
    assert len(audience.facts("poses_done")[-1]) == 18
    assert set(audience.facts("turns")) == set(range(11))
    assert [p.params["axis"] for p in audience.prompts if p.action == "mount"] == list("xyz")


def test_verification_poses_never_enter_the_fit(standard):
    job = job_of(standard[0])
    changed = accel.analyse(
        Job(imu_files.with_knocked_pose(job.captures, "accel-pose-15"), job.setup)
    )
    usual = standard[0].results["accel"].values["bias"]
    assert changed.values["bias"] == pytest.approx(usual, abs=3e-5)  # the pose is 0.1 off
    assert changed.measurements[-1].value > 0.03


@pytest.mark.parametrize(("module", "step"), [(accel, "accel"), (gyro, "gyro")])
def test_as_found_tells_a_stale_calibration_from_a_sound_one(standard, module, step):
    run, truth, _ = standard
    limit = module.PROCEDURE.limits[-1].value
    stale = {**truth[step], "matrix": np.diag([1.05, 1, 1]) @ truth[step]["matrix"]}
    [sound], [found] = (module.as_found(job_of(run), old) for old in (truth[step], stale))
    assert sound.value + sound.uncertainty < limit < found.value - found.uncertainty


@pytest.mark.parametrize(("seed", "tip"), [(0, "v1"), (2, "v2")])
def test_the_quick_plan_fits_in_its_time(seed, tip):
    run, truth = run_on_bench(BOTH, seed, "quick", tip=tip)
    assert run.verdict == "pass"
    assert sum(run.capture_seconds().values()) <= 125
    assert_true_to(truth, run.results)


@pytest.mark.parametrize(("seed", "tip", "plan"), [(4, "v1", "quick"), (5, "v2", "quick")])
def test_with_every_effect_on_the_uncertainty_holds_today_and_the_bound_in_use_later(
    seed, tip, plan
):
    with imu_bench.open_bench(seed, plan, tip=tip, effects="warm-up=off") as (sim, setup):
        run = run_steps(sim.bench, setup, BOTH)
    assert run.verdict == "pass"
    truth = sim.world.truth(run.captures)
    for step, result in run.results.items():
        true = {key: truth[step][key] for key in ("matrix", "bias", "gains")}
        assert imu_files.misses(result.values, **true).max() < 1.6
    for ratios in imu_bench.in_use_ratios(run, sim.world).values():
        assert np.mean(ratios < 1) >= 0.95
        assert ratios.max() > 0.1


def test_a_quick_pose_stops_when_its_target_is_met():
    with open_bench(plan="quick") as (sim, setup):
        sim.world.tip.triads["acc"].noise /= 1.5
        ctx = Context(sim.bench, setup)
        accel.take_poses(ctx)
    assert 2 < np.mean([capture.seconds for capture in ctx.captures.values()]) < 3.2


def test_tied_axes_agree_whatever_the_fixture():
    captures, setup, truth = imu_bench.published_protocol(1, fixture=math.radians(1), effects="off")
    for method, (low, high) in {"best": (0, 3e-4), "published": (3e-3, 1)}.items():
        results = imu_bench.analyse_both(captures, replace(setup, method=method))
        frames = [results[s].values["matrix"] @ np.linalg.inv(truth[s]["matrix"]) for s in BOTH]
        assert low <= np.abs(frames[0] - frames[1]).max() < high


def test_an_operator_who_never_moves_is_told_during_capture():
    audience = Audience()
    with open_bench(audience=audience) as (sim, setup):
        ctx = Context(sim.bench, setup, keep=lambda _: sim.world.faults.inject("idle-operator"))
        with pytest.raises(BadCapture, match=r"not moved.*count: 1; still missing: 17"):
            accel.capture(ctx)
    assert len(audience.facts("poses_missing")[-1]) == 17
    assert list(ctx.captures) == ["accel-pose-01"]


def test_a_pose_that_disagrees_is_asked_for_again(standard):
    job = job_of(standard[0])
    earlier = imu_files.with_knocked_pose(job.captures, "accel-pose-04")
    with open_bench(seed=3) as (sim, setup):
        ctx = Context(sim.bench, setup, [replace(capture) for capture in earlier.values()])
        accel.take_poses(ctx)
    assert [(c.name, c.rejected) for c in ctx.attempts if c.rejected] == [
        ("accel-pose-04", "Pose 4 disagrees with the other poses.")
    ]
    assert ctx.captures["accel-pose-04"].attempt == 2


@pytest.mark.parametrize(
    ("fault", "cause"),
    [("moving-pose", "moved"), ("wrong-axis", "wrong axis"), ("lost-samples@gyro", "lost samples")],
)
def test_a_mishap_is_named_and_repeated(fault, cause):
    run, truth = run_on_bench(BOTH, plan="quick", faults=[fault])
    [rejected] = [capture.rejected for capture in run.captures if capture.rejected]
    assert cause in rejected
    assert_true_to(truth, run.results)
    assert run.verdict == "pass"


@pytest.mark.parametrize(
    ("step", "fault", "cause"),
    [
        ("gyro", "missed-edge", "edge was missed"),
        ("gyro", "wrong-clock", "rong sample rate"),
        ("gyro", "wrong-daq-rate", "rong sample rate"),
        ("gyro_hand", "wrong-clock", "rong sample rate"),
        ("accel", "wrong-rate", "rong sample rate"),
        ("gyro", "gear-ratio=5", "gear ratio is wrong"),
        ("gyro", "gear-ratio=100", "gear ratio is wrong"),
        ("accel", "accel-unit", "unit is not 'g'"),
        ("accel", "clipped", "clipped"),
    ],
)
def test_a_breakdown_is_refused_with_no_coefficients(step, fault, cause):
    run, _ = run_on_bench([step], plan="quick", faults=[fault])
    assert (run.verdict, run.results) == ("refused", {})
    assert cause in run.reasons[0]


@pytest.mark.parametrize("limit", ["gain", "bias", "noise"])
def test_a_bad_tip_fails_its_limit(limit):
    run, _ = run_on_bench(BOTH, plan="quick", faults=[f"bad-{limit}"])
    failed = {check.key for check in run.checks if check.outcome == "fail"}
    assert failed == {f"accel.{limit}", f"gyro.{limit}"}


@pytest.mark.parametrize(
    ("plan", "options"),
    [
        ("standard", {"using": ["hand"]}),
        ("quick", {"using": ["hand"], "faults": ["wrong-axis"]}),
        ("quick", {"without": ["servo"]}),
    ],
)
def test_a_bench_with_less_equipment_still_passes(plan, options):
    run, truth = run_on_bench(BOTH, plan=plan, **options)
    assert run.verdict == "pass"
    assert run.results["accel"].values["aligned"] == ("without" not in options)
    if (plan, "using" in options) == ("quick", True):  # so few uneven turns are timed to 0.1% only
        gyro = run.results.pop("gyro").values
        assert (np.abs(errors(gyro, truth["gyro"], "gains")) < gyro["uncertainty"]["gains"]).all()
    assert_true_to(truth, run.results)


def test_a_tight_cap_on_turns_is_kept_by_winding_back():
    with open_bench() as (sim, setup):
        sim.bench.servo.max_turns = 7
        run = run_steps(sim.bench, setup, ["gyro"])
        sim.bench.servo.max_turns = 5
        assert "cap of 5" in gyro.cannot_spin(sim.bench, setup)
    assert run.verdict == "pass"
    assert max(np.abs(c.streams["servo"]["ref_angle"]).max() for c in run.captures) <= 14 * math.pi


def test_a_photocell_in_the_tips_own_stream_counts_as_well(standard):
    run, truth, _ = standard
    job = job_of(run)
    captures = dict(job.captures)
    for capture in job.named("spin-"):
        tip, daq = capture.streams["tip"].rows(slice(None)), capture.streams["daq"]
        rows = np.minimum(np.arange(len(tip)) * 10, len(daq) - 1)
        tip.channels["photocell"], tip.units["photocell"] = daq["photocell"][rows], "V"
        streams = {"tip": tip, "servo": capture.streams["servo"]}
        captures[capture.name] = replace(capture, streams=streams)
    assert_true_to(truth, imu_bench.analyse_both(captures, job.setup))


def test_a_quick_spin_takes_the_fewest_turns_that_meet_its_target_and_says_if_none_do():
    with open_bench(plan="quick") as (sim, setup):
        fast = SimpleNamespace(servo=sim.bench.servo, photocell=True, daq=SimpleNamespace(rate=1e4))
        assert [gyro.plan_spins(fast, setup, noise).turns for noise in (0, 1e-6)] == [2, 3]
    for timing, notes in ((6e-5, 0), (6e-4, 1)):
        budget = {"timing": {"gains": np.full(3, timing)}, "noise": {"gains": np.zeros(3)}}
        assert len(spins.target_notes({"gains": np.ones(3), "budget": budget})) == notes
