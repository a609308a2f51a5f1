"""The servo contract on the maker's own virtual controller, which runs in real time.

It has no ramps and no windings. A second handle cannot share it, so the judge of each test is
the maker's library on the driver's own handle.
"""

import math
import sys
import time

import numpy as np
import pytest

from benchmarks.truth import scores
from tests.drivers.wires import opened_alone
from tests.rig.run.benches import runner_on, simulated_bench
from tiprig.bench.file import build_bench, parse_bench
from tiprig.bench.replay import replay
from tiprig.drivers.errors import BenchFault, InputError
from tiprig.drivers.interfaces import Releasable, Servo

ximc = pytest.importorskip("libximc.highlevel")
TURN = math.tau


def standa(uri, trace=None, steps=200):
    text = f"""format = 1
    site = {{ latitude = "43 deg", height = "0 m" }}
    [servo]
    driver = "standa"
    uri = '{uri}'
    steps_per_turn = {steps}
    max_speed = "3600 deg/s"
    max_turns = 12
    """
    return build_bench(parse_bench(text), trace=trace).servo


@pytest.fixture
def uri(tmp_path):
    return f"xi-emu:///{(tmp_path / 'state.bin').as_posix().lstrip('/')}"


@pytest.fixture
def virtual(uri, tmp_path, monkeypatch):
    """The open driver, and a function that gives the controller's steps and whether it runs."""
    axes, real = [], ximc.Axis
    monkeypatch.setattr(ximc, "Axis", lambda uri: axes.append(real(uri)) or axes[-1])

    def truth():
        if closed := not axes[-1]._is_opened:
            axes[-1].open_device()
        status = axes[-1].get_status()
        if closed:
            axes[-1].close_device()
        running = bool(status.MvCmdSts & ximc.MvcmdStatus.MVCMD_RUNNING)
        return status.CurPosition + status.uCurPosition / 256, running

    servo = standa(uri, tmp_path / "trace")
    servo.open()
    yield servo, truth
    servo.close()


def arrive(servo):
    while (state := servo.state()).moving:
        time.sleep(0.02)
    return state


def test_it_opens_names_itself_and_closes(virtual):
    servo, truth = virtual
    assert isinstance(servo, Servo)
    assert isinstance(servo, Releasable)
    servo.close()
    servo.close()
    servo.open()
    assert servo.identity()["model"] == "Standa 8SMC5 (virtual)"
    assert truth() == (0, False)


def test_a_move_ends_by_itself_where_it_should_and_replays(virtual, tmp_path):
    servo, truth = virtual
    for angle, steps in ((-0.301 * TURN, -60.2), (10.301 * TURN, 2000), (-0.001, 1999.968)):
        servo.move(angle, servo.max_speed)
        assert arrive(servo).angle == pytest.approx(steps / 200 * TURN, abs=2e-4)
        assert truth() == (pytest.approx(steps, abs=1 / 256), False)
    with pytest.raises(InputError, match="max_turns"):
        servo.move(3 * TURN, 1)
    servo.release()
    assert replay(tmp_path / "trace") > 6


def test_a_move_past_a_cap_is_refused_and_never_clamped(virtual):
    servo, truth = virtual
    refused = [(1, 1.01 * servo.max_speed), (1, 0), (1, -1), (1, math.nan), (math.nan, 1)]
    for angle, speed in [*refused, (12.1 * TURN, 1), (-12.1 * TURN, 1), (1, 1e-9)]:
        with pytest.raises(InputError):
            servo.move(angle, speed)
    assert truth() == (0, False)


@pytest.mark.parametrize("call", ["stop", "release", "close"])
def test_a_stop_reaches_the_controller_and_the_rotor_comes_to_rest(virtual, call):
    servo, truth = virtual
    servo.move(10 * TURN, 1.0)
    assert servo.state().moving
    assert truth()[1]
    getattr(servo, call)()
    steps, running = truth()
    time.sleep(0.05)
    assert (truth()[0], running) == (steps, False)


def test_open_stops_a_motor_that_another_program_left_turning(uri):
    axis = ximc.Axis(uri)
    axis.open_device()
    axis.command_right()
    axis.close_device()
    servo = standa(uri)
    servo.open()
    assert not servo.state().moving
    servo.close()


@pytest.mark.parametrize(
    ("group", "field", "value", "cause"),
    [
        ("sync_in", "SyncInFlags", 1, "sync input"),
        ("control", "Flags", 1, "joystick"),
        ("edges", "BorderFlags", 7, "borders"),
        ("engine", "NomSpeed", 1000, "1000 steps/s, under the 2000"),
        ("feedback", "FeedbackType", 1, "encoder"),
        ("entype", "EngineType", 1, "not a stepper"),
    ],
)
def test_a_set_up_that_would_move_it_unasked_or_astray_is_refused(uri, group, field, value, cause):
    axis = ximc.Axis(uri)
    axis.open_device()
    settings = getattr(axis, f"get_{group}_settings")()
    setattr(settings, field, type(getattr(settings, field))(value))
    getattr(axis, f"set_{group}_settings")(settings)
    axis.close_device()
    with pytest.raises(BenchFault, match=cause):
        standa(uri).open()


def test_a_missing_controller_and_a_missing_library_are_told_apart(tmp_path, monkeypatch):
    with pytest.raises(BenchFault, match="Check its cable"):
        standa(tmp_path / "no-such-port").open()
    monkeypatch.setitem(sys.modules, "libximc.highlevel", None)
    with pytest.raises(InputError, match=r'pip install "\.\[standa\]"'):
        standa(tmp_path / "no-such-port").open()


def test_a_restart_is_noticed_and_a_power_state_that_is_unknown_is_no_release():
    with opened_alone("servo", using=["standa"]) as (servo, simulated):
        emulator = simulated.emulators["servo"]
        emulator.__init__(simulated.world)
        with pytest.raises(BenchFault, match="lost its settings"):
            servo.move(1, 1)
        status = emulator._get_status
        emulator._get_status = lambda: status() | {"PWRSts": 0}
        with pytest.raises(BenchFault, match="did not disable"):
            servo.release()


def test_the_main_job_passes_on_a_small_laboratorys_bench(tmp_path):
    with simulated_bench(using=["standa", "load-cell"]) as simulated:
        run = runner_on(simulated, tmp_path, plan="auto").execute().run
        found = scores(
            {s: r.values for s, r in run.results.items()}, simulated.world.truth(run.captures)
        )
    assert (run.verdict, run.partial, simulated.world.live_touches) == ("pass", False, 0)
    assert [run.instruments[role]["driver"] for role in ("servo", "force_plate")] == [
        "standa",
        "load-cell",
    ]
    for name, score in found.items():
        assert max(np.divide(score.errors, score.stated)) < 2, name
