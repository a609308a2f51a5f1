from dataclasses import replace

import numpy as np
import pytest
from scipy.spatial.transform import Rotation

from tests.procedures.validation.trials import walked
from tiprig.drivers.recording import Recording
from tiprig.procedures.estimators import Estimate, Stances
from tiprig.procedures.validation.scoring.comparison import compare
from tiprig.procedures.validation.scoring.scores import find_cycles, score
from tiprig.procedures.validation.truth.trial import match


@pytest.fixture
def perfect():
    """A walk, its truth, and an estimate copied from the simulator with its own zero of yaw."""
    trial = walked("out-and-back", 1)
    time, cycles = trial.tip.time, trial.motion.cycles
    crutch = trial.motion.sample(time)
    yaw, pitch, roll = Rotation.from_matrix(crutch.rotation).as_euler("ZYX").T
    stances = Stances(*np.searchsorted(time, [cycles.initial, cycles.terminal]))
    found = Estimate("contact", time, pitch, roll, yaw + 3.0, stances)
    found.contact_samples = np.r_[350, stances.middle]
    found.contact_points = crutch.foot[found.contact_samples]
    found.strides = trial.motion.strides
    found.per_cycle["heading_deg"] = np.degrees(cycles.heading + 3.0)
    return trial, match(trial.tip, trial.truth, sync="none").truth, found


def test_known_errors_come_out_as_they_went_in(perfect):
    trial, truth, found = perfect
    found = replace(found, pitch=found.pitch + np.radians(1.5), strides=found.strides * 0.98)
    figures = score(found, truth).figures(find_cycles(found.stances, truth.angles["yaw"]))
    for name in ("pitch_rms", "tilt_rms", "straight_pitch_rms", "worst_straight_cycle"):
        assert figures[name] == pytest.approx(1.5)
    assert (figures["roll_rms"], figures["yaw_rms"]) == pytest.approx((0, 0), abs=1e-6)
    assert figures["true_distance"] == pytest.approx(trial.motion.distance, rel=1e-4)
    assert figures["distance_error"] == pytest.approx(-2, abs=0.01)


def test_headings_are_scored_against_the_way_that_the_foot_went(perfect):
    _, truth, found = perfect
    found.per_cycle["heading_deg"] += 10
    assert np.median(score(found, truth).headings) == pytest.approx(10, abs=1)


def test_turns_are_marked_and_count_only_in_the_overall_figure(perfect):
    trial, truth, found = perfect
    cycles = find_cycles(found.stances, truth.angles["yaw"])
    assert [c.turning for c in cycles] == [turn != 0 for _, turn in trial.motion.scenario.path]
    found.pitch[cycles[6].rows] += np.radians(20)
    figures = score(found, truth).figures(cycles)
    assert figures["straight_pitch_rms"] < 1e-6
    assert figures["pitch_rms"] == pytest.approx(20 / np.sqrt(13), rel=0.08)


def test_a_stride_that_the_method_lost_counts_against_it(perfect):
    trial, truth, found = perfect
    lost, found.strides[2] = found.strides[2], np.nan
    error = score(found, truth).figures([])["distance_error"]
    assert error == pytest.approx(-100 * lost / trial.motion.distance, abs=0.01)


def test_samples_in_a_gap_of_the_truth_are_not_scored(perfect):
    trial, _, found = perfect
    trial.truth["ref_qx"][600:800] = np.nan
    found.pitch[600:800] += 1
    figures = score(found, match(trial.tip, trial.truth, sync="none").truth).figures([])
    assert figures["pitch_rms"] < 1e-6
    assert figures["distance_error"] == pytest.approx(0, abs=0.01)


def test_a_truth_of_pitch_alone_scores_pitch_alone_and_still_marks_turns(perfect):
    trial, _, found = perfect
    truth = Recording(found.time + 5, {"ref_angle": np.degrees(found.pitch)}, {"ref_angle": "deg"})
    result = compare(match(trial.tip, truth), trial.setup).result(trial.setup)
    assert result.values["turning_cycles"] == 3
    assert result.values["methods"]["contact"]["pitch_rms"] < 0.15
    assert np.isnan(result.values["methods"]["contact"]["tilt_rms"])
    assert [found.name for found in result.measurements] == ["pitch_rms"]


def test_a_recording_of_one_stance_has_angles_and_no_distance(perfect):
    trial = perfect[0]
    result = compare(match(trial.tip.rows(slice(400, 600)), trial.truth), trial.setup).result(
        trial.setup
    )
    assert np.isfinite(result.values["methods"]["contact"]["pitch_rms"])
    assert np.isnan(result.values["methods"]["contact"]["distance_error"])
