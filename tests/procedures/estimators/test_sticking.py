"""Stances of the published pitch estimator, from a load cell that sticks in every swing."""

import numpy as np
import pytest

from tiprig.procedures.estimators.gait.load import THRESHOLD, find_load
from tiprig.procedures.estimators.orientation.pitch import corrections
from tiprig.procedures.estimators.timeline import Timeline

CYCLE, STANCE = 1.5, 0.85


@pytest.mark.parametrize("above", np.arange(0.0, 4.1, 0.5))
def test_a_floor_that_flickers_about_the_threshold_is_no_stance(above):
    floors = np.array([0, 30, 30, 30 + THRESHOLD + above, 30, 30, 0])
    time = np.arange(0, CYCLE * (len(floors) - 1), 0.01)
    step, since = np.divmod(time, CYCLE)
    floor = floors[step.astype(int) + (since > STANCE / 2)]
    force = np.maximum(290 * np.sin(np.pi * np.minimum(since / STANCE, 1)), floor)
    force[np.abs(time - 3 * CYCLE + np.array([[0.63], [0.05]])).min(axis=0) < 0.005] -= 5
    line = Timeline(time)
    _, starts, ends = corrections(line, find_load(line, force, True), force)
    assert (starts + ends) / 2 % CYCLE == pytest.approx([STANCE / 2] * 6, abs=0.1)
