import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from tests.procedures.loading import (
    LOOPS,
    curve,
    fitted,
    job_of,
    measured,
    one_file,
    recordings,
    rms,
)
from tiprig.drivers.errors import BadCapture, InputError
from tiprig.drivers.formats import write_table
from tiprig.drivers.recording import Recording
from tiprig.procedures.calibration.force.steps import PROCEDURE
from tiprig.procedures.correct import correct


def error_on_new_loading(result, loop):
    tip, _, load = recordings(99, loop, tap=False)
    return rms((correct(tip, {"force": result.values})["force"] - load)[load > 40])


def two_runs(loop, **options):
    return [*recordings(0, loop, delay=3.2, **options)[:2], *recordings(1, loop, delay=-1.1)[:2]]


@pytest.mark.parametrize("loop", ["dahl", "backlash", "lens", "sliding"])
def test_the_friction_model_halves_the_published_error_on_loops_of_other_shapes(loop):
    ours, theirs = fitted(*two_runs(loop)), fitted(*two_runs(loop), method="published")
    assert "friction" in ours.values
    assert 8 < error_on_new_loading(theirs, loop) < 11
    assert error_on_new_loading(ours, loop) < error_on_new_loading(theirs, loop) / 2
    np.testing.assert_allclose(curve(ours.values["forces"]), ours.values["knots"], atol=0.03)


@settings(max_examples=8)
@given(st.integers(0, 999), st.sampled_from([0, 1, 5]))
def test_without_friction_none_is_fitted_and_the_curve_rises(seed, noise):
    values = fitted(one_file(seed, noise=noise)).values
    assert "friction" not in values
    assert np.all(np.diff(values["forces"]) > 0)
    np.testing.assert_allclose(curve(values["forces"]), values["knots"], atol=0.002 + 0.002 * noise)


def test_a_straight_cell_gets_few_knots_and_a_bent_one_more():
    bent, straight = one_file(0), one_file(0)
    straight.channels["force"] += straight["ref_force"] / 250 - curve(straight["ref_force"])
    assert len(fitted(straight).values["knots"]) <= 3 < 6 <= len(fitted(bent).values["knots"])


@settings(max_examples=8)
@given(st.floats(-50, 5000), st.sampled_from([50, 100, 128]), st.booleans())
def test_the_delay_is_found_to_a_fifth_of_a_sample_despite_friction(delay, rate, tap):
    result = fitted(*recordings(3, "dahl", delay=delay, rate=rate, tap=tap)[:2])
    assert result.values["runs"]["run_1"]["delay"] == pytest.approx(delay, abs=0.002)
    assert measured(result)["rms_error"].value < 1.5


def two_files(load_at, tap, rubbing=0.0):
    time = np.arange(0, 20, 0.001)
    load = load_at(np.maximum(time - 2, 0)) + tap * 300 * np.exp(-(((time - 1) / 0.02) ** 2))
    volts = curve(load - rubbing * np.tanh(np.gradient(load, time) / 50))
    tip = Recording(time[::10], {"force": volts[::10]}, {"force": "V"})
    return tip, Recording(time + 7, {"ref_force": load}, {"ref_force": "N"}, {"role": "reference"})


def test_a_pure_sine_is_not_mistaken_for_averaging():
    values = fitted(*two_files(lambda t: 250 - 250 * np.cos(9 * t), tap=True)).values
    np.testing.assert_allclose(curve(values["forces"]), values["knots"], atol=0.002)


def test_at_one_pace_only_the_tap_tells_friction_from_delay():
    def zigzag(time):
        return 500 - 500 * np.abs(time / 2 % 2 - 1)

    tapped, untapped = (fitted(*two_files(zigzag, tap, rubbing=9)) for tap in (True, False))
    assert measured(tapped)["static_rms_error"].value == pytest.approx(9, abs=1)
    unsure = measured(untapped)["static_rms_error"]
    assert unsure.value + unsure.uncertainty > 9


def test_one_ramp_without_a_tap_is_refused():
    with pytest.raises(BadCapture, match="no tap, and only one press"):
        fitted(*two_files(lambda t: 28 * t, tap=False))


def test_a_plate_that_was_not_zeroed_is_remarked_on():
    tip = one_file(0)
    tip.channels["ref_force"] = tip["ref_force"] - 30
    assert "Run 1: the reference falls to -30 N. Was it zeroed?" in fitted(tip).notes


def test_a_pull_is_fitted_as_well_as_a_push():
    tip = one_file(0)
    tip.channels["ref_force"] = tip["ref_force"] - 300
    result = fitted(tip)
    force = correct(tip, {"force": result.values})["force"]
    assert rms(force - tip["ref_force"]) < 1
    assert not [item for item in result.account if "sign" in item.what or "dead" in item.why]


def test_a_clock_that_runs_fast_is_allowed_for():
    assert error_on_new_loading(fitted(*recordings(0, "dahl", skew=1e-3)[:2]), "dahl") < 1


def test_a_moving_average_is_taken_for_neither_friction_nor_gain():
    tip, plate, _ = recordings(0, rate=50, delay=2)
    tip.channels["force"] = np.convolve(np.pad(tip["force"], (4, 0), "edge"), [0.2] * 5, "valid")
    values = fitted(tip, plate).values
    assert values["runs"]["run_1"] == pytest.approx(
        {"delay": 1.96, "averaging": 0.1, "spikes": 0}, abs=0.001
    )
    assert "friction" not in values
    np.testing.assert_allclose(curve(values["forces"]), values["knots"], atol=0.003)


@pytest.mark.parametrize(("unit", "scale"), [("mV", 1000), ("counts", 819.2), ("counts", -4e5)])
def test_any_unit_and_either_sign_give_the_same_newtons(unit, scale):
    plain, other = one_file(0, "dahl"), one_file(0, "dahl")
    other.channels["force"], other.units["force"] = 2000 + scale * plain["force"], unit
    other.channels["ref_force"], other.units["ref_force"] = plain["ref_force"] / -1000, "kN"
    forces = [correct(tip, {"force": fitted(tip).values})["force"] for tip in (plain, other)]
    np.testing.assert_allclose(*forces, atol=1e-3)
    changed = [item.what for item in fitted(other).account if item.kind == "changed"]
    assert changed == ["the sign of ref_force", "the sign of the reading"][: 1 + (scale < 0)]


def test_spikes_are_rejected_and_reported():
    tip, plate, _ = recordings(0, "dahl", delay=1)
    tip["force"][[40, 700, 1500, 1501]] += (3, 900, -0.5, -0.5)
    plate["ref_force"][20000] = 5e4
    result = fitted(tip, plate)
    assert "Run 1: 5 spike(s) were rejected." in result.notes
    assert error_on_new_loading(result, "dahl") < 1


def test_gaps_are_left_out():
    tip, plate, _ = recordings(0, "dahl")
    plate["ref_force"][9000:10000] = np.nan
    result = fitted(tip.rows(np.r_[:2000, 2050:3000]), plate)
    assert error_on_new_loading(result, "dahl") < 1.5


def test_the_second_run_verifies_and_is_never_fitted():
    first, second = one_file(0), one_file(1)
    second.channels["ref_force"] = second["ref_force"] + 20
    result = fitted(first, second)
    np.testing.assert_array_equal(
        result.values["forces"], fitted(first, one_file(2)).values["forces"]
    )
    found = result.values["verification"]
    assert found["mean_error"] == pytest.approx(-20, abs=0.3)
    assert found["rms_error"] == pytest.approx(20, abs=0.3)
    assert found["agreement_low"] < -20.5 < -19.5 < found["agreement_high"]
    loaded = second["ref_force"][second["ref_force"] > 45]
    assert found["r_squared"] == pytest.approx(1 - 400 / loaded.var(), abs=0.002)


@pytest.mark.parametrize(
    ("spoil", "advice"),
    [
        (lambda tip, run: tip["force"] + 0.08 * run, "warm up"),
        (lambda tip, run: tip["force"] + 0.05 * np.sin(120 * np.pi * tip.time), "Mains hum"),
        (lambda tip, run: np.maximum(tip["force"], curve(80.0)), "does not answer below"),
    ],
)
def test_advice_follows_the_evidence(spoil, advice):
    runs = [one_file(0), one_file(1)]
    for run, tip in enumerate(runs):
        tip.channels["force"] = spoil(tip, run)
    said = fitted(*runs).advice
    assert advice in said[0]
    assert "slider" not in " ".join(said)


def test_a_cell_that_drops_out_under_load_is_not_excused_as_dead_zone():
    second = one_file(1)
    second["force"][1000:1100] = second["force"][:100].min() + np.linspace(0, 0.005, 100)
    assert measured(fitted(one_file(0), second))["worst_error"].value > 150


def test_as_found_shows_a_change_of_gain():
    earlier, later = fitted(one_file(0)).values, one_file(1)
    later.channels["ref_force"] = 1.1 * later["ref_force"]
    found = {m.name: m.value for m in PROCEDURE.as_found(job_of(PROCEDURE, later), earlier)}
    assert found["worst_error"] == pytest.approx(50, abs=3)


@pytest.mark.parametrize("noise", [0, 1])
@pytest.mark.parametrize("channel", ["force", "ref_force"])
@pytest.mark.parametrize(
    ("spoil", "cause"),
    [
        (lambda x: x * np.nan, "all NaN"),
        (lambda x: x * 0 + 1, "frozen"),
        (lambda x: np.minimum(x, 0.7 * x.max()), "clipped"),
        (lambda x: np.roll(x, 900)[::-1], "does not follow"),
    ],
)
def test_a_bad_channel_is_refused_by_its_cause(noise, channel, spoil, cause):
    tip = one_file(0, noise=noise)
    tip.channels[channel] = spoil(tip[channel])
    with pytest.raises(BadCapture, match=cause):
        fitted(tip)


@pytest.mark.parametrize("stretch", [0.5, 0.96, 0.99, 1.02, 2])
def test_a_wrong_sample_rate_is_refused(stretch):
    with pytest.raises(BadCapture, match="sample rate"):
        fitted(*recordings(0, "dahl", skew=stretch - 1)[:2])


def test_what_is_missing_is_named():
    tip, plate, _ = recordings(0)
    with pytest.raises(InputError, match="--reference"):
        fitted(tip)
    with pytest.raises(InputError, match="one --reference for each"):
        fitted(tip, tip, plate)
    with pytest.raises(BadCapture, match="fit weights"):
        fitted(one_file(0).rows(slice(0, 3000, 200)))
    with pytest.raises(InputError, match="not a unit of force"):
        fitted(tip, Recording(plate.time, plate.channels, {"ref_force": "V"}, plate.info))


def loaded_by(shape, loop="none"):
    time = np.arange(0, 35, 0.01)
    load, rng = 10 + shape(np.maximum(time - 5, 0)), np.random.default_rng(0)
    volts = curve(load - LOOPS[loop](load)) + rng.normal(0, 0.002, len(time))
    channels = {"force": volts, "ref_force": load + rng.normal(0, 0.5, len(time))}
    return Recording(time, channels, {"force": "V", "ref_force": "N"})


def test_a_rising_staircase_gives_the_static_curve_and_says_that_friction_was_not_seen():
    result = fitted(loaded_by(lambda time: 50 * (time // 3)))
    values = result.values
    assert "friction" not in values
    assert values["knots"] == pytest.approx(curve(values["forces"]), abs=0.03)
    assert "one way only" in " ".join(result.notes)


def test_presses_all_alike_give_grips_no_larger_than_the_loop():
    result = fitted(loaded_by(lambda time: 250 * (1 - np.cos(1.257 * time)), "backlash"))
    friction = result.values["friction"]
    assert np.abs([friction["low"], friction["high"]]).max() < 20
    assert "one way only" not in " ".join(result.notes)


def test_fit_force_takes_a_table_of_dead_weights(cli):
    loads = np.arange(0.0, 501, 50)
    channels = {"force": 0.3 + loads / 250, "ref_force": loads}
    write_table("table.csv", Recording(None, channels, {"force": "V", "ref_force": "N"}))
    found = cli("fit", "force", "table.csv", "--json").json
    assert found["coefficients"] == pytest.approx([-75, 250, 0], abs=1e-4)
    write_table("bare.csv", Recording(None, {"force": channels["force"]}, {"force": "V"}))
    listed = cli("fit", "force", "bare.csv", "--loads", ";".join(map(str, loads)), "--json").json
    assert listed["coefficients"] == pytest.approx([-75, 250, 0], abs=1e-4)
