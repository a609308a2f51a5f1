"""A real process, ended in the middle of a spin, on emulators that outlive it."""

import os
import signal
import subprocess
import sys
import time

import pytest

import tiprig
from benchmarks.kills import kill_once
from tiprig.bench.serving import served

pytestmark = pytest.mark.skipif(os.name == "nt", reason="needs POSIX signals and ptys")
PLAIN = {"effects": "off", "kind": "no-cameras"}


def wait_for(condition, seconds=120):
    end = time.monotonic() + seconds
    while not condition():
        assert time.monotonic() < end, "it never happened"
        time.sleep(0.005)


@pytest.fixture
def bench(tmp_path):
    with served(tmp_path / "bench.toml", speed=2, **PLAIN) as simulated:
        yield simulated.world


def command(tmp_path):
    words = f"calibrate --serial T1 --only gyro --bench {tmp_path}/bench.toml --store {tmp_path}"
    return [sys.executable, "-m", "tiprig", *words.split(), "--plan", "standard"]


def assert_stopped_early(world, tmp_path, cause):
    angle, speed = world.rotor.at(world.clock.now())[:2]
    assert speed == 0
    assert abs(angle - world.rotor.at(0)[0]) < 10 * 6.28, "the move ran to its end"
    run = tiprig.read_artefact(next(tmp_path.rglob("*.h5")))
    assert (run.verdict, run.motor_at_rest, run.simulated) == ("stopped", True, True)
    assert cause in run.reasons[0]
    assert sum("seen to be at rest" in event for _, event in run.log) == 1


@pytest.mark.parametrize(
    ("signals", "cause"),
    [([signal.SIGINT], "Ctrl-C"), ([signal.SIGINT] * 8, "Ctrl-C"), ([signal.SIGTERM], "SIGTERM")],
)
def test_a_signal_stops_the_motor(bench, tmp_path, signals, cause):
    with subprocess.Popen(command(tmp_path), stderr=subprocess.PIPE, text=True) as child:
        wait_for(lambda: bench.rotor_speed > 1 or child.poll() is not None)
        for number in signals:
            child.send_signal(number)
            time.sleep(0.01)
        said = child.stderr.read()
    assert (child.returncode, "Traceback" in said) == (130, False), said
    assert_stopped_early(bench, tmp_path, cause)


def test_a_closed_terminal_stops_the_motor(bench, tmp_path):
    window, terminal = os.openpty()
    own_it = "import os, sys; os.login_tty(0); os.execv(sys.argv[1], sys.argv[1:])"
    with subprocess.Popen([sys.executable, "-c", own_it, *command(tmp_path)], stdin=terminal):
        os.close(terminal)
        os.set_blocking(window, False)
        wait_for(lambda: bench.rotor_speed > 1)
        os.close(window)
    assert_stopped_early(bench, tmp_path, "terminal was closed")


def test_after_sigkill_the_move_ends_by_itself_and_the_bench_is_free(tmp_path, cli):
    with served(tmp_path / "bench.toml", speed=4, **PLAIN) as simulated:
        world = simulated.world
        with subprocess.Popen(command(tmp_path), stderr=subprocess.DEVNULL) as child:
            wait_for(lambda: any(tmp_path.rglob("run.json")) or child.poll() is not None)
            second = cli(*command(tmp_path)[3:])
            wait_for(lambda: world.rotor_speed == 0)  # so that the kill falls early in a spin
            wait_for(lambda: world.rotor_speed > 1 or child.poll() is not None)
            child.kill()
        assert (second.status, "in use" in second.err) == (3, True)
        assert world.rotor_speed > 1
        wait_for(lambda: world.rotor_speed == 0)
        assert "in use" not in cli("check", "--bench", tmp_path / "bench.toml").err


@pytest.mark.parametrize("seed", [0, 1, 2])
def test_a_kill_loses_no_finished_capture(tmp_path, seed):
    assert kill_once(tmp_path, seed, ["accel"], captures=12)
