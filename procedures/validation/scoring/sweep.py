"""The sweep of CAHRS's μ and λ (Thesis 4.4.3), tuned on some trials and scored on the others."""

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from tiprig.drivers.errors import BadCapture, InputError
from tiprig.drivers.recording import Floats
from tiprig.procedures.estimators import Tuning, estimate
from tiprig.procedures.results import Plot, Result, Series, Table
from tiprig.procedures.validation.scoring.display import cell
from tiprig.procedures.validation.scoring.scores import angle_errors, angles_of
from tiprig.procedures.validation.truth.signals import rms
from tiprig.procedures.validation.truth.trial import Trial

MU = (0.005, 0.01, 0.02, 0.04, 0.06, 0.1, 0.14, 0.2)
LAMBDA = (0.2, 0.4, 0.6, 0.8, 1.0)


def error(trial: Trial, tuning: Tuning) -> float:
    """The root of the sum of the squared RMS errors in pitch and, if the truth has it, roll."""
    found = estimate(trial.tip, "cahrs", tuning=tuning, withhold=False)
    if not found.cycles:
        raise BadCapture(f"{trial.tip.source} has no stance, so μ and λ do nothing. Give a walk.")
    errors = angle_errors(angles_of(found), trial.truth)[0]
    return math.hypot(*(rms(errors[a]) for a in ("pitch", "roll") if a in trial.truth.measured))


def sweep(trials: Sequence[Trial], tuning: Tuning) -> Result:
    """The first, third... trials tune; the second, fourth... score.

    As in the thesis, the best pair is the one whose worst tuning trial is best.
    """
    if len(trials) < 2:
        raise InputError("A sweep needs at least two trials: one to tune on, one to score on.")
    grid = [[replace(tuning, mu_stance=mu, share=share) for mu in MU] for share in LAMBDA]
    worst = np.array([[max(error(t, each) for t in trials[::2]) for each in row] for row in grid])
    row, column = np.unravel_index(np.argmin(worst), worst.shape)
    best = grid[row][column]
    published = replace(tuning, mu_stance=Tuning.mu_stance, share=Tuning.share)
    errors = np.array([[error(trial, each) for each in (best, published)] for trial in trials])
    tuned_error, published_error = errors[1::2].max(axis=0)
    notes = [note for trial in trials for note in trial.notes()]
    if best.mu_stance in (MU[0], MU[-1]) or best.share == LAMBDA[0]:
        notes.append("The best pair lies at the edge of the sweep; a better one may lie beyond.")
    values = {"mu": best.mu_stance, "lambda": best.share, "tuning_error": worst[row, column]}
    scored = {"tuned_error": tuned_error, "published_error": published_error}
    return Result(
        values | scored,
        dict.fromkeys(["tuning_error", *scored], "deg"),
        method=(
            "CAHRS runs with each pair, μ being given for 50 Hz. The error joins RMS pitch and "
            "roll. Every second trial is kept out of the choice, and scores it."
        ),
        plots=[_plot(worst)],
        tables=[_surface(worst), _by_trial(trials, errors, best)],
        notes=list(dict.fromkeys(notes)),
        account=[
            replace(item, source=item.source or trial.tip.source)
            for trial in trials
            for item in trial.account()
        ],
    )


def _plot(worst: Floats) -> Plot:
    lines = [Series(f"λ = {s:g}", np.array(MU), row) for s, row in zip(LAMBDA, worst, strict=True)]
    return Plot("Worst error over the tuning trials", "μ [1]", "error [deg]", lines, scale="log")


def _surface(worst: Floats) -> Table:
    rows = [[share, *(cell(e, 3) for e in row)] for share, row in zip(LAMBDA, worst, strict=True)]
    columns = ["λ", *(f"μ = {mu:g}" for mu in MU)]
    return Table("Worst error over the tuning trials [deg]", columns, rows)


def _by_trial(trials: Sequence[Trial], errors: Floats, best: Tuning) -> Table:
    rows = [
        [trial.tip.source, "scores" if index % 2 else "tunes", *(cell(e, 3) for e in errors[index])]
        for index, trial in enumerate(trials)
    ]
    columns = ["trial", "use", "tuned [deg]", "published [deg]"]
    return Table(f"Each trial with μ = {best.mu_stance:g}, λ = {best.share:g}", columns, rows)
