"""Every example of the first released manual still works, by its old import paths and flags."""

import re
import shlex
import shutil
from pathlib import Path

import numpy as np
import pytest
import scipy.io
import typer

import tiprig
from tests.procedures.validation.trials import walked
from tests.rig.cli.test_loads import write_trial
from tiprig.bench.file import parse_bench
from tiprig.cli import COMMANDS, _build
from tiprig.procedures import catalogue

TESTS = Path(__file__).parent
MANUAL = (TESTS / "kept" / "manual-1.md").read_text("utf-8")
PAGES = dict(re.findall(r"^## (\S+)\n(.*?)(?=^## |\Z)", MANUAL, re.M | re.S))


def blocks(page, language="python"):
    return re.findall(rf"^```{language}\n(.*?)^```", PAGES[page], re.M | re.S)


def ran(page, **names):
    for program in blocks(page):
        exec(program, names)
    return names


def test_the_programs_that_calibrate_read_estimate_and_validate(cli):
    finished = ran("api")["finished"]
    assert finished.run.verdict == "pass"
    shutil.copy(finished.artefact, "run.h5")
    assert ran("artefact")["bias"] == pytest.approx(finished.run.results["accel"].values["bias"])
    assert ran("validation")["found"].results["estimators"].values["methods"].keys() >= {"cahrs"}

    shutil.copy("walk/tip.csv", "walk.csv")
    shutil.copy(finished.artefact, "T1.h5")
    walk = tiprig.read_recording("walk.csv").rows(slice(300))
    signals = walk.vector("acc"), walk.vector("gyr"), walk["force"], walk["incl_y"]
    names = ran("estimators", samples=zip(walk.seconds, *signals, strict=True))
    assert names["found"].distance > 1
    assert np.isfinite(names["pitch"])


def test_the_program_that_reads_a_recording(cli):
    samples = np.arange(30.0).reshape(10, 3)
    scipy.io.savemat("trial.mat", {"imu_acc": samples, "sampling_rate": 100.0})
    assert ran("recordings")["acceleration"] == pytest.approx(samples)


def test_the_program_for_two_crutches(cli):
    walked("two-point-50", 0).save(Path())
    shutil.copy("tip.csv", "right.csv")
    for seed, name in enumerate(("1.csv", "2.csv", "3.csv", "walk.csv")):
        write_trial(name, seed)
    ran("loads")
    assert Path("model.json").exists()


def test_the_simulator_and_the_replay(cli):
    shutil.copy(TESTS / "rig" / "kept" / "trace-format-1.jsonl", "wire.jsonl")
    ran("simulator")["test_the_drivers_still_understand_our_bench"]()


def test_the_added_driver_and_procedure(cli, monkeypatch):
    assert ran("drivers")["DRIVER"].role == "gates"
    monkeypatch.setitem(catalogue._found_in("validation"), "zero", ran("development")["PROCEDURE"])
    assert tiprig.calibrate("T1", "sim", only="zero").run.verdict == "pass"


def test_the_hardware_tests(pytester):
    pytester.makepyfile(blocks("pytest")[0])
    pytester.runpytest_inprocess("--bench", "sim").assert_outcomes(passed=3)


def test_the_bench_file():
    assert parse_bench(blocks("bench", "toml")[0]).setup().gravity


def test_every_command_line_is_still_understood():
    lines = [
        line for line in MANUAL.replace("\\\n", " ").splitlines() if line.startswith("$ tiprig")
    ]
    assert len(lines) == 49
    for line in lines:
        command, words = (
            typer.main.get_command(_build(COMMANDS)),
            shlex.split(line, comments=True)[2:],
        )
        while hasattr(command, "commands"):
            command = command.commands[words.pop(0)]
        command.make_context("tiprig", words)
