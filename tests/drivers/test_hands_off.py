import math
from contextlib import contextmanager
from dataclasses import replace

import pytest

from tiprig.bench.checkup import check_bench
from tiprig.bench.simulated import simulated_bench
from tiprig.drivers.errors import BenchFault
from tiprig.drivers.hands_off import STILL_POWERED, SWITCHED_OFF
from tiprig.drivers.operator import Prompt
from tiprig.procedures import holder, rotor
from tiprig.procedures.context import Context
from tiprig.run.safety import opened
from tiprig.run.sequence import run_steps

POSE = holder.pose_prompt(holder.SQUARE[0], "Pose")


class Witness:
    """Notes, from the hidden truth, how the rotor is whenever the operator is asked."""

    def __init__(self):
        self.sim, self.prompts, self.enabled, self.turns = None, [], [], []

    def ask(self, prompt, idle):
        self.prompts.append(prompt)
        self.enabled.append(self.sim.emulators["servo"].drive.active)
        self.turns.append(self.sim.world.rotor.at(self.sim.world.clock.now())[0] / math.tau)

    def show(self, status):
        pass


@contextmanager
def watched(effects="warm-up=off", **options):
    witness = Witness()
    with simulated_bench(audience=witness, effects=effects, **options) as witness.sim:
        yield witness.sim, witness


def wound_up(sim, turns=3.3):
    ctx = Context(sim.bench, sim.bench_file.setup())
    ctx.arrange(holder.mount_prompt("x"))
    rotor.turn_by(ctx, turns * math.tau, 6)
    return ctx


@pytest.mark.parametrize("using", ["akd", "standa"])
@pytest.mark.parametrize(
    "prompt",
    [
        holder.mount_prompt("y"),
        POSE,
        Prompt("repeat", "Again?", "yes_no", {"capture": "c", "attempt": 1}),
        Prompt("load", "Press.", "cue", {"seconds": 1, "peak": 100}),
    ],
    ids=lambda prompt: prompt.action,
)
def test_the_rotor_is_unwound_and_off_before_hands_come_and_stays_put(prompt, using):
    with watched(using=[using], effects="off,imbalance") as (sim, witness), opened(sim.bench):
        ctx = wound_up(sim)
        ctx.ask(prompt)
        assert witness.enabled == [False, False]
        assert abs(witness.turns[1]) <= 0.5
        assert witness.prompts[1].text.startswith(SWITCHED_OFF)
        assert sim.world.live_touches == 0


def test_a_parked_rotor_does_not_swing():
    with watched("off,imbalance=worst", seed=1) as (sim, _), opened(sim.bench):
        wound_up(sim).park()
        angles = [sim.world.rotor.at(sim.world.clock.now() + t / 10)[0] for t in range(30)]
    assert math.degrees(max(angles) - min(angles)) < 1


def test_nothing_is_asked_while_the_drive_is_not_confirmed_off(monkeypatch):
    def refuse():
        raise BenchFault("The servo drive did not disable.")

    with watched() as (sim, witness), opened(sim.bench):
        ctx = wound_up(sim, 0.1)
        monkeypatch.setattr(sim.bench.servo, "_disable", refuse)
        with pytest.raises(BenchFault, match=r"Keep your hands away.*did not disable"):
            ctx.ask(POSE)
        monkeypatch.undo()
    assert len(witness.prompts) == 1


def test_nothing_moves_between_a_prompt_for_hands_and_the_next_mounting():
    with watched() as (sim, _), opened(sim.bench):
        ctx = wound_up(sim, 0.1)
        ctx.ask(POSE)
        with pytest.raises(RuntimeError, match="mounting that the operator confirmed"):
            rotor.turn_by(ctx, 1, 1)


class ReleasedServo:
    """A driver with only what the first release asked of a servo. It can lose its power."""

    def __init__(self, servo):
        self.max_speed, self.max_turns, self.manual = servo.max_speed, servo.max_turns, False
        self.open, self.close, self.identity = servo.open, servo.close, servo.identity
        self.move, self.stop, self._state, self.powered = servo.move, servo.stop, servo.state, True

    def state(self):
        if not self.powered:
            raise BenchFault("No answer.")
        return self._state()


def test_a_driver_that_cannot_release_works_and_the_operator_is_told_to_cut_the_power():
    with watched() as (sim, witness):
        sim.bench.servo = servo = ReleasedServo(sim.bench.servo)
        with opened(sim.bench):
            ctx = wound_up(sim)
            ctx.ask(POSE)
            servo.powered = False
            ctx.ask(POSE)
    assert [prompt.text.startswith(STILL_POWERED) for prompt in witness.prompts] == [1, 1, 0]
    assert "restore the drive's power" in witness.prompts[0].text
    assert abs(witness.turns[1]) <= 0.5


def test_no_prompt_of_a_plan_by_hand_meets_a_live_rotor_even_under_a_tight_cap():
    with watched(faults=["wrong-axis"]) as (sim, witness), opened(sim.bench):
        sim.bench.servo.max_turns = 2.5
        run = run_steps(sim.bench, replace(sim.bench_file.setup(), plan="quick"), ["gyro"])
        assert abs(sim.bench.servo.state().angle) <= math.pi
    assert run.verdict == "pass"
    assert [prompt.action for prompt in witness.prompts] == ["mount", "repeat", *["mount"] * 3]
    assert not any(witness.enabled)
    assert max(map(abs, witness.turns)) <= 0.5


def test_the_check_of_a_bench_is_guarded_too():
    with watched() as (sim, witness):
        check_bench(sim.bench, sim.bench_file, turning=True)
    assert not any(witness.enabled)
    assert witness.prompts[-1].action == "mount"
    assert all(SWITCHED_OFF in p.text for p in (witness.prompts[0], witness.prompts[-1]))


@pytest.mark.parametrize("using", ["akd", "standa"])
def test_a_rotor_that_was_stopped_unparked_hangs_still_or_is_said_not_to(using):
    with watched(using=[using], effects="off,imbalance") as (sim, _):
        with opened(sim.bench) as teardown:
            wound_up(sim, 0.3)
        angles = [sim.world.rotor.at(sim.world.clock.now() + t / 10)[0] for t in range(30)]
    if using == "akd":
        assert (teardown.problems, math.degrees(max(angles) - min(angles)) < 1) == ([], True)
    else:
        assert "may swing" in teardown.problems[0]
