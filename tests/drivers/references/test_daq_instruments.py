"""Photocell, force plate and protractor: the instruments with no connection of their own."""

import math
from types import SimpleNamespace

import numpy as np
import pytest

from tests.drivers.wires import opened_alone
from tiprig.bench.simulated import simulated_bench
from tiprig.drivers.errors import BadCapture
from tiprig.drivers.operator import Prompt
from tiprig.drivers.recorder import Recorder
from tiprig.drivers.recording import Recording


@pytest.fixture
def bench():
    with simulated_bench() as simulated:
        yield simulated.bench


def volts(name, values):
    return Recording(np.arange(len(values)) / 1000, {name: np.array(values, float)}, {name: "V"})


@pytest.mark.parametrize(
    ("pattern", "edges"),
    [
        ("", []),
        ("^" * 50, []),
        ("^" * 50 + "_" * 10 + "^" * 50 + "_" * 10, [49.5, 109.5]),
        ("^" * 50 + "_^_^______^_^_" + "^" * 50, [49.5]),
        ("^" * 50 + "_" + "^" * 50, []),
        ("_" * 10 + "^_" + "^" * 50, []),
        ("^^_^__" + "^" * 50, []),
        ("^" * 50 + "-" * 30 + "^" * 10, []),
        ("^" * 50 + "____" + "-" * 30 + "____^", [49.5]),
    ],
)
def test_the_photocell_gives_one_edge_for_each_real_break(bench, pattern, edges):
    signal = volts("photocell", [{"^": 4.8, "-": 1.4, "_": 0.1}[mark] for mark in pattern])
    assert 1000 * bench.photocell.edges(signal) == pytest.approx(edges)


@pytest.mark.parametrize("speed", [100, 400])
@pytest.mark.parametrize("faults", [[], ["photocell-bounce"]])
def test_edges_are_a_whole_turn_of_the_rotor_apart(faults, speed):
    with opened_alone("servo", faults=faults) as (servo, simulated):
        simulated.bench.daq.open()
        with Recorder(simulated.bench, ["photocell"]) as recorder:
            recorder.wait(0.5 + servo.move(6 * math.tau, math.radians(speed)))
        daq = recorder.stream("daq")
        angles = simulated.world.rotor.states(np.add(daq.info["edges"], daq.info["host_start"]))[0]
    assert np.degrees(np.diff(angles)) == pytest.approx([360] * 5, abs=0.0013 * speed)
    falls = np.sum(np.diff(daq["photocell"]) < -2)
    assert falls > 6 if faults else falls == 6


def test_the_plate_scales_as_in_its_manual_and_takes_off_its_zero(bench):
    assert bench.force_plate.zero(volts("plate_fz", [0.005] * 100)) == pytest.approx(2.0)
    assert bench.force_plate.force(volts("plate_fz", [1.005])) == pytest.approx([400.0])


@pytest.mark.parametrize(
    ("values", "cause"),
    [
        ([0.2] * 100, "reads 80 N, far from zero"),
        ([0.02, -0.02] * 50, "not steady"),
        ([np.nan] * 100, "too few"),
        ([], "too few"),
    ],
)
def test_a_plate_that_is_loaded_or_noisy_is_not_zeroed(bench, values, cause):
    with pytest.raises(BadCapture, match=cause):
        bench.force_plate.zero(volts("plate_fz", values))
    assert bench.force_plate.force(volts("plate_fz", [0.0])) == [0.0]


def test_the_plate_follows_the_true_load_within_its_certificate():
    with opened_alone("daq") as (_, simulated):
        bench, world = simulated.bench, simulated.world
        with Recorder(bench, ["force_plate"]) as recorder:
            recorder.wait(1)
        bench.force_plate.zero(recorder.stream("daq"))
        with Recorder(bench, ["force_plate"]) as recorder:
            bench.desk.ask(Prompt("load", "", params={"seconds": 8, "peak": 500}))
        daq = recorder.stream("daq")
        true = world.kinematics(daq.time + daq.info["host_start"]).load
    assert true.max() > 480
    assert np.sqrt(np.mean((daq["ref_force"] - true) ** 2)) < 3


def test_a_protractor_reading_with_the_wrong_sign_is_asked_for_again(bench):
    answers, asked = [29.5, -29.5, 3, 3, 3], []
    bench.desk.operator = SimpleNamespace(
        ask=lambda prompt, idle: asked.append(prompt) or answers.pop(0)
    )
    assert bench.protractor.incline("y", math.radians(-30)) == math.radians(-29.5)
    assert (asked[0].kind, asked[0].unit) == ("number", "deg")
    assert "29.5 is more than 7° from -30°" in asked[1].text
    with pytest.raises(BadCapture, match="Check its sign"):
        bench.protractor.incline("x", math.radians(30))
