import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import tiprig
from tests.procedures.force_bench import trial
from tests.procedures.loading import fitted, job_of, one_file
from tiprig.drivers.errors import BadCapture
from tiprig.drivers.formats import write_table
from tiprig.drivers.recording import Recording
from tiprig.procedures.calibration.force.steps import PROCEDURE
from tiprig.procedures.capture import Capture
from tiprig.procedures.crosschecks import force_scale
from tiprig.procedures.procedure import Job
from tiprig.procedures.setup import Reference, Setup

QUICK = {"plan": "quick"}


@pytest.mark.parametrize(
    ("fault", "cause", "text"),
    [
        ("plate-scale=1.5", "plate-scale", "force_plate.scale"),
        ("plate-scale=-1.5", "plate-scale", "force_plate.scale"),
        ("plate-scale=100", "plate-scale", "factor of 2"),
        ("amplifier-gain=2", "amplifier-gain", "at 5, not 2"),
        ("plate-inverted", "plate-inverted", "force_plate.inverted"),
        ("check-mass-mislisted=120", "check-mass-mislisted", "pounds"),
        ("hand-on-plate=5", "hand-on-plate", "while it was zeroed"),
        ("hand-on-plate=15", "hand-on-plate", "while it was zeroed"),
    ],
)
def test_the_check_mass_stops_a_run_before_anyone_presses(fault, cause, text):
    done = trial("force", 3, faults=[fault], repeats="decline")
    first = done.disputes()[0]
    assert (done.run.verdict, first.cause, first.repeat) == ("refused", cause, ["check-mass"])
    assert text in done.run.reasons[0]
    assert [capture.name for capture in done.run.captures] == ["check-mass"]


@pytest.mark.parametrize("habit", ["crutch-leans=15", "hand-on-plate=15", "foot-on-plate=5"])
def test_a_bad_habit_is_named_and_a_repeat_mends_it(habit):
    run = trial("force", 0, QUICK, faults=[habit, "no-check-mass"], repeats="mend").run
    assert f"({habit.partition('=')[0]})" in " ".join(event for _, event in run.log)
    assert (run.verdict, [c.attempt for c in run.captures]) == ("pass", [1, 2])
    assert run.caveats()[0].startswith("the force scale was not checked")


@pytest.mark.parametrize(
    ("fault", "without", "cause"),
    [
        ("weight-mislisted=1", [], "weight-mislisted"),
        ("hanger-left-out=2", [], "hanger-left-out"),
        ("plate-scale=10", [], "plate-scale"),
        ("weights-scale=2", [], "weights-scale"),
        ("weight-skipped", [], "weight-skipped"),
        ("weight-skipped", ["force_plate"], "weight-skipped"),
        ("weight-mislisted=5", ["force_plate"], "weight-mislisted"),
        ("hanger-left-out=2", ["force_plate"], "hanger-left-out"),
        ("weights-scale=120", ["force_plate"], "weights-scale"),
        ("crutch-leans=15", ["force_plate"], "crutch-leans"),
    ],
)
def test_dead_weights_are_witnessed(fault, without, cause):
    done = trial("weights", 1, QUICK, faults=[fault], without=without, repeats="decline")
    assert (done.run.verdict, done.disputes()[0].cause) == ("refused", cause)


def test_a_plate_under_the_weights_checks_their_scale_after_a_repeat_too():
    run = trial("weights", 1, QUICK, faults=["weight-skipped"]).run
    assert (run.verdict, run.caveats()) == ("pass", [])


@pytest.fixture(scope="module")
def curve():
    return fitted(one_file(0)).values


def scale_checks(curve, last=1.0, weighed=None, **setup):
    captures = dict(job_of(PROCEDURE, one_file(0, seconds=3.0)).captures)
    if weighed is not None:
        captures["check-mass"] = Capture({}, {"mass": 40, "reading": 392.0} | weighed, "check-mass")
    previous = {"force": curve | {"forces": curve["forces"] / last}} if last else {}
    setup.setdefault("references", {"force_plate": Reference(2.0)})
    job = Job(captures, Setup(gravity=9.8, **setup), {"force": curve}, previous)
    return {found.name: found for found in force_scale.compare(job)}


def test_with_no_witness_the_scale_is_said_to_be_unchecked(curve):
    (found,) = scale_checks(curve, last=None).values()
    assert (found.outcome, found.caveat) == ("not checked", "the force scale was not checked")


def test_the_last_calibration_sees_a_changed_scale_but_vouches_for_nothing(curve):
    changed, same = (scale_checks(curve, last) for last in (1.05, 1.01))
    assert changed["force_last"].cause == "plate-scale"
    assert changed["force_last"].difference == pytest.approx(5)
    assert same["force_last"].outcome == "agree"
    assert "the force scale was not checked, except to 3%" in same["force_scale"].caveat


def test_the_nominal_sensitivity_sees_a_wrong_gain(curve):
    chord = 300 / (300 / 250 - 0.3 * (400**2 - 100**2) / 500**2)
    found = scale_checks(curve, None, force_sensitivity=chord / 2.5)["force_nominal"]
    assert found.cause == "amplifier-gain"
    assert found.difference == pytest.approx(150, abs=1)


def test_a_changed_tip_has_the_mass_weighed_again_and_then_passes(curve):
    earlier, now = (scale_checks(curve, 1.1, weighed) for weighed in ({"run": "R1"}, {}))
    assert earlier["force_last"].repeat == ["check-mass"]
    assert "disagree" not in [found.outcome for found in now.values()]


def test_a_coarse_plate_says_how_coarse_its_check_is(curve):
    found = scale_checks(curve, None, {}, references={"force_plate": Reference(40.0)})
    assert found["force_scale"].caveat == "the force scale was checked only to 15%"


def leaning(degrees, shaft="z"):
    tip, angle = one_file(0), np.radians(degrees)
    up = dict.fromkeys("xyz", 0.0) | {"y": np.sin(angle), shaft: -np.cos(angle)}
    for axis, share in up.items():
        tip.channels[f"acc_{axis}"], tip.units[f"acc_{axis}"] = np.full(len(tip), share), "g"
    return tip


@pytest.mark.parametrize("shaft", "xz")
def test_fit_sees_a_lean_in_a_file_whatever_the_mounting(cli, shaft):
    write_table("upright.csv", leaning(3, shaft))
    write_table("leaning.csv", leaning(15, shaft))
    good = cli("fit", "force", "upright.csv", "--json").json
    lean = {found["name"]: found for found in good["crosschecks"]}["lean"]
    assert (lean["outcome"], lean["difference"]) == ("agree", pytest.approx(3, abs=0.01))
    assert good["caveats"] == ["the force scale was not checked"]
    bad = cli("fit", "force", "leaning.csv", "--json", "--out", "cal.h5")
    assert (bad.status, bad.json["crosschecks"][0]["cause"]) == (2, "crutch-leans")
    assert "3.4% wrong" in bad.err
    assert "forces" not in bad.json
    assert cli("verify", "cal.h5").status == 2


@pytest.mark.parametrize("sign", [1, -1])
def test_fit_refuses_a_plate_that_was_zeroed_under_a_load(sign):
    tip = one_file(0)
    tip.channels["ref_force"] = sign * (tip["ref_force"] - 15)
    with pytest.raises(BadCapture, match="falls to -15 N"):
        tiprig.fit("force", tip)


def table(listed, readings):
    channels = {"force": np.array(readings, float), "ref_force": np.array(listed, float)}
    return Recording(None, channels, {"force": "V", "ref_force": "N"})


CELLS = {
    "straight": lambda load: load / 250,
    "dead zone": lambda load: np.maximum(load - 30, 0) / 250,
    "Brull": lambda load: 1.73 - np.sqrt((403 - 0.78 * load) / 230.7),
    "Sesar": lambda load: np.interp(load, [0, 22, 90, 190, 600], [0.03, 0.03, 0.48, 0.79, 2.37]),
    "resistor": np.sqrt,
    "stiffening": lambda load: (load / 300) ** 1.6,
}


@given(st.sampled_from(sorted(CELLS)), st.integers(5, 30), st.integers(0, 999))
def test_a_bent_cell_is_no_wrong_weight(cell, count, seed):
    loads = np.linspace(0, 500, count)
    sensed = loads * (1 + np.random.default_rng(seed).normal(0, 0.002, count))
    assert tiprig.fit("weights", table(loads, CELLS[cell](sensed))).values["model"] == "quadratic"


@pytest.mark.parametrize("cell", ["straight", "dead zone", "Brull"])
@pytest.mark.parametrize("weight", range(2, 9))
def test_a_weight_listed_twice_too_heavy_is_found_in_a_table(cell, weight):
    loads = 49.0 * np.arange(9)
    listed = loads + 49 * (np.arange(9) >= weight)
    with pytest.raises(BadCapture, match=f"from {listed[weight - 1]:g} to {listed[weight]:g} N"):
        tiprig.fit("weights", table(listed, CELLS[cell](loads)))


def test_a_hanger_is_found_by_the_unloaded_reading_in_a_table():
    loads = 98.0 * np.arange(6)
    with pytest.raises(BadCapture, match=r"hanger.*-19.6 N"):
        tiprig.fit("weights", table(loads, (loads + 19.6 * (loads > 0)) / 250))
