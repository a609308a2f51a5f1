import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from tiprig.drivers.errors import BadCapture, InputError
from tiprig.procedures.estimators.two_crutches.shoulder import ShoulderTrial, fit_shoulder
from tiprig.procedures.validation.scoring.shoulder import fit_and_verify


def law(c, crutch, height):
    rms, peak = crutch.T
    return c[0] + rms * np.polyval(c[1:4], height) + peak * np.polyval(c[4:], height)


def trials(c, heights, stances=8):
    rng, made = np.random.default_rng(0), []
    for height in heights:
        crutch = rng.uniform(15, 45, (stances, 1)) * rng.uniform([0.6, 1], [0.8, 1], (stances, 2))
        made.append(ShoulderTrial(crutch, height, {"force_rms": law(c, crutch, height)}))
    return made


PLAIN = [1, 0, 0, 0.9, 0, 0, 0.1]


@given(st.lists(st.floats(-2, 2), min_size=7, max_size=7))
def test_the_published_form_is_recovered_at_a_height_that_was_not_fitted(c):
    model = fit_shoulder(trials(c, [1.6, 1.7, 1.85]))
    crutch = np.array([[20.0, 30.0]])
    assert model.predict(crutch, 1.77)["force_rms"] == pytest.approx(law(c, crutch, 1.77), abs=1e-6)


def test_one_person_gives_a_model_for_that_height_alone():
    model = fit_shoulder(trials(PLAIN, [1.7, 1.7]))
    assert model.coefficients["force_rms"] == pytest.approx([1, 0.9, 0.1])
    with pytest.raises(InputError, match=r"says nothing of 1\.90 m"):
        model.predict(np.array([[20.0, 30.0]]), 1.9)


def test_every_third_trial_verifies_and_never_reaches_the_fit():
    made = trials(PLAIN, [1.7] * 6)
    for trial in made[2::3]:
        trial.reference["force_rms"] += 5
    figures = fit_and_verify(made)[1].values
    assert figures["stances"] == {"fit": 32, "verify": 16}
    assert figures["loads"]["force_rms"]["fit_rmse"] == pytest.approx(0, abs=1e-9)
    assert figures["loads"]["force_rms"]["verify_rmse"] == pytest.approx(5)


def test_too_little_data_is_refused():
    with pytest.raises(InputError, match="three trials"):
        fit_and_verify(trials(PLAIN, [1.7] * 2))
    with pytest.raises(BadCapture, match="Give more trials"):
        fit_shoulder(trials(PLAIN, [1.6, 1.7, 1.8], stances=3))
    alike = ShoulderTrial(np.tile([20.0, 30.0], (12, 1)), 1.7, {"force_rms": np.ones(12)})
    with pytest.raises(BadCapture, match="too much alike"):
        fit_shoulder([alike])
