"""The plugin as another project meets it: installed, and with no conftest."""

import signal
import subprocess
import sys
from pathlib import Path
from xml.etree import ElementTree

import pytest

from tiprig.bench.simulated import simulated_bench
from tiprig.run.safety import ALARM

HARDWARE = Path(__file__).resolve().parents[2] / "hardware"
MARKED = """
import pytest

@pytest.mark.hardware("servo", "photocell")
def test_marked(bench):
    assert bench.servo and bench.photocell and bench.force_plate and bench.daq and bench.tip

def test_unmarked(bench):
    assert bench.simulated

@pytest.mark.hardware("gates")
def test_no_fixture():
    pass

def test_plain():
    pass
"""


@pytest.fixture(autouse=True, scope="module")
def keep_what_was_imported():
    """pytester forgets new modules, but compiled ones cannot load twice: forget only its test."""
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(
            "_pytest.pytester.SysModulesSnapshot.restore",
            lambda _: sys.modules.pop("test_it", None),
        )
        yield


@pytest.fixture
def run(pytester):
    """In this process."""

    def run(source, *words):
        pytester.makepyfile(test_it=source)
        return pytester.runpytest_inprocess("-rs", "--strict-markers", "--junitxml=j.xml", *words)

    return run


def properties(pytester, test):
    case = ElementTree.parse(pytester.path / "j.xml").find(f".//testcase[@name='{test}']")
    return {found.get("name"): found.get("value") for found in case.iter("property")}


@pytest.fixture
def served(pytester):
    """A bench file that looks real: emulators on loopback, and no word of simulation."""
    without = ("daq", "tip", "gates", "motion")
    with simulated_bench(transport="loopback", without=without, variants=False) as sim:
        before, _, rest = sim.bench_file.text.partition("[simulation]")
        (pytester.path / "bench.toml").write_text(before + rest[rest.index("[") :], "utf-8")
        yield sim.world


def test_with_no_bench_marked_tests_skip_with_the_reason(run):
    done = run(MARKED)
    done.assert_outcomes(passed=1, skipped=3)
    done.stdout.fnmatch_lines(["*no bench: give --bench FILE or --bench sim*"])


def test_on_the_simulated_bench_they_run_and_are_marked(run, pytester):
    done = run(MARKED, "--bench", "sim", "--bench-serial", "T17")
    done.assert_outcomes(passed=4)
    done.stdout.fnmatch_lines(["*SIMULATED*"])
    assert properties(pytester, "test_marked") == {"simulated": "true", "serial": "T17"}


def test_a_bench_that_lacks_the_instrument_skips_with_its_name(run, served):
    done = run(MARKED, "--bench=bench.toml", "-m", "hardware")
    done.assert_outcomes(skipped=2)
    done.stdout.fnmatch_lines(["*the bench has no photocell*"])


@pytest.mark.parametrize(
    ("source", "words", "cause"),
    [
        (MARKED, ["--bench=absent.toml"], "cannot be read"),
        (MARKED, ["--bench=sim", "--bench-fault=nonsense"], "'nonsense' is not known"),
        (MARKED, ["--bench=sim", "--bench-plan=fast"], "not 'fast'"),
        (MARKED, ["--bench-seed=1"], "need --bench sim"),
        (MARKED.replace('"servo"', '"sevro"'), ["--bench=sim"], "names 'sevro'"),
    ],
)
def test_a_mistake_is_a_usage_error_and_never_a_skip(run, source, words, cause):
    done = run(source, *words)
    assert done.ret == pytest.ExitCode.USAGE_ERROR
    assert cause in done.stderr.str()


def test_it_is_cheap_and_leaves_another_project_s_names_alone(pytester):
    pytester.makepyfile("""
        import sys, pytest

        LOADED = set(sys.modules)

        @pytest.fixture
        def bench():
            return 7

        @pytest.mark.hardware
        def test_bare(bench):
            assert bench == 7

        @pytest.mark.hardware("oscilloscope")
        def test_foreign():
            assert "tiprig.pytest_plugin" in LOADED
            assert not {"numpy", "pint", "pydantic", "typer"} & LOADED
    """)
    pytester.runpytest_subprocess("-p", "no:hypothesispytest").assert_outcomes(passed=2)


def test_the_motor_is_at_rest_before_anything_else_follows_a_failed_test(run):
    done = run(
        """
        import pytest

        @pytest.fixture
        def later(bench):
            yield
            assert bench.world.rotor_speed == 0
            bench.servo.move(-60, 3)
            bench.clock.sleep(1)

        def test_fails(bench, later):
            bench.tip.start()
            bench.servo.move(60, 3)
            bench.clock.sleep(1)
            assert bench.world.rotor_speed == 0

        def test_next(bench):
            assert bench.world.rotor_speed == 0
            with pytest.raises(Exception, match="start it"):
                bench.tip.read()
        """,
        "--bench=sim",
    )
    done.assert_outcomes(failed=1, passed=1)


def test_the_operator_is_asked_again_only_after_handling_the_tip(run):
    source = """
        from tiprig.drivers.operator import Prompt

        def test_asked(bench, monkeypatch):
            asked, ask = [], bench.desk.operator.ask
            monkeypatch.setattr(
                bench.desk.operator, "ask", lambda p, idle: asked.append(p.action) or ask(p, idle)
            )
            bench.spin("2 turn", "180 deg/s")
            bench.spin("-90 deg", "180 deg/s")
            bench.desk.ask(Prompt("pose", "", params={"up": [0, 0, 1]}))
            assert bench.world.live_touches == 0
            assert abs(bench.servo.state().angle) < 4
            bench.servo.move(1, 1)
            assert asked == ["mount", "pose", "mount"]
    """
    run(source, "--bench=sim").assert_outcomes(passed=1)


def test_an_unconfirmed_stop_is_loud_and_ends_the_session(run):
    source = """
        def test_one(bench):
            bench.servo.move(60, 3)
            bench.clock.sleep(15)

        def test_two(bench):
            pass
    """
    done = run(source, "--bench=sim", "--bench-fault=no-stop")
    done.assert_outcomes(failed=1)
    assert done.ret != 0
    done.stdout.fnmatch_lines(["!!!!!*", f"{ALARM}*", "!!!!!*"], consecutive=True)


def test_measurements_reach_junit_and_their_limits_fail_the_test(run, pytester):
    done = run(
        """
        def test_good(bench):
            tip = bench.record("2 s")["tip"]
            bench.measure("rate", tip.rate, "Hz", at_least=99, at_most=101, uncertainty=0.5)
            bench.measure("lost", tip.info["lost_samples"], at_most=0)

        def test_guard_band(bench):
            bench.measure("tilt", -0.9, "deg", within=1, uncertainty=0.2)

        def test_nan(bench):
            bench.measure("nothing", float("nan"))

        def test_procedure(bench):
            bench.run("inclinometer")
        """,
        "--bench=sim",
    )
    done.assert_outcomes(passed=2, failed=2)
    good, procedure = properties(pytester, "test_good"), properties(pytester, "test_procedure")
    assert float(good["rate"]) == pytest.approx(100)
    assert (good["rate.unit"], good["rate.at_least"], good["lost.outcome"]) == ("Hz", "99", "pass")
    assert properties(pytester, "test_guard_band")["tilt.outcome"] == "fail"
    assert {value for name, value in procedure.items() if name.endswith(".outcome")} == {"pass"}


MOVING = """
import time

def test_move(bench):
    bench.servo.move(60, 3)
    time.sleep(0.3)
    print("turning", flush=True)
    time.sleep(60)

def test_later(bench):
    print("went on")
"""


def start(pytester):
    pytester.makepyfile(test_it=MOVING)
    words = [sys.executable, "-m", "pytest", "--bench", "bench.toml", "-p", "no:hypothesispytest"]
    pipe = subprocess.PIPE
    return subprocess.Popen(words, stdin=pipe, stdout=pipe, stderr=subprocess.STDOUT, text=True)


@pytest.mark.parametrize("typed", ["", "stop\n"])
def test_on_a_real_bench_nothing_moves_unless_the_operator_confirms(pytester, served, typed):
    with start(pytester) as child:
        output, _ = child.communicate(typed, timeout=60)
    assert "stand clear" in output
    assert "went on" not in output
    assert child.returncode != 0
    assert served.rotor.at(served.clock.now()) == (0, 0)


@pytest.mark.skipif(sys.platform == "win32", reason="needs POSIX signals")
@pytest.mark.parametrize("signals", [[signal.SIGINT] * 2, [signal.SIGTERM]])
def test_a_signal_stops_the_motor_and_the_session(pytester, served, signals):
    with start(pytester) as child:
        child.stdin.write("\n")
        child.stdin.flush()
        assert any("turning" in line for line in child.stdout)
        assert served.rotor_speed > 1
        for number in signals:
            child.send_signal(number)
        output, _ = child.communicate(timeout=30)
    assert served.rotor_speed == 0
    assert 0 < served.rotor.at(served.clock.now())[0] < 59
    assert "went on" not in output
    assert child.returncode != 0


def test_a_copy_of_the_acceptance_suite_fails_a_bad_tip_and_names_the_limit(run):
    """That it passes a good one, the suite shows itself, whenever the tests run with a bench."""
    source = (HARDWARE / "test_calibration.py").read_text("utf-8")
    done = run(source, "--bench=sim", "--bench-plan=quick", "--bench-fault=bad-gain", "-x")
    done.assert_outcomes(failed=1)
    done.stdout.fnmatch_lines(["*outside limit accel.gain*"])


def test_the_example_in_the_manual_passes(run):
    manual = (HARDWARE.parents[1] / "docs" / "pytest.md").read_text("utf-8")
    run(manual.split("```python\n")[1].split("```")[0], "--bench=sim").assert_outcomes(passed=3)
