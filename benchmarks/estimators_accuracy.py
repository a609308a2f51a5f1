"""The estimators against simulated truth and public recordings. Takes the number of seeds."""

import sys
from pathlib import Path

import numpy as np
from vqf import offlineVQF

sys.path.insert(0, str(Path(__file__).resolve().parents[1]))

from tests.procedures.estimators import public
from tests.procedures.estimators.walks import STRAIGHT, WALKING, case, rms
from tiprig.procedures.estimators import estimate

DATA = Path(__file__).resolve().parents[2] / "shared" / "data"
COLUMNS = (
    "pitch", "roll", "inclin.", "VQF", "dist.", "no force", "C pitch", "C roll", "C dist.",
    "heading",
)  # fmt: skip


def best_vqf(trial):
    """VQF holds each rate over the step before it, so it is also given those steps' means."""
    acc, gyr = trial.vectors("acc", "gyr")
    means = np.vstack([gyr[:1], (gyr[1:] + gyr[:-1]) / 2])
    runs = (offlineVQF(rates, acc, None, 1 / trial.recording.rate) for rates in (gyr, means))
    return min(trial.inclination(run["quat6D"]) for run in runs)


def scores(trial):
    ours, published = trial.estimate(), trial.estimate("cahrs")
    off = ours.per_cycle["heading_deg"] - np.degrees(trial.walk.cycles.heading)
    return [
        *trial.errors(ours),
        trial.inclination(ours.quaternion),
        best_vqf(trial),
        trial.distance_error(ours),
        trial.distance_error(trial.estimate(without=["force"])),
        *trial.errors(published),
        trial.distance_error(published),
        rms((off + 180) % 360 - 180),
    ]


def simulated(rate, seeds):
    print(f"\nSIMULATED, {rate} Hz: worst of {seeds} seeds (VQF: best), in deg RMS and %.")
    print("contact, offline VQF's inclination, contact's distance, then C for cahrs.")
    print(" " * 13, *(f"{name:>8}" for name in COLUMNS))
    found = {}
    for name in [*WALKING, "dragging"]:
        found[name] = np.array([scores(case(name, seed, rate)) for seed in range(seeds)])
        row = found[name].max(axis=0)
        row[3] = found[name][:, 3].min()
        print(f"{name:13}", *(f"{value:8.3f}" for value in row))
    walks, straight = (np.vstack([found[name] for name in names]) for names in (WALKING, STRAIGHT))
    for what, value, target in (
        ("contact: pitch and roll", walks[:, :2].max(), 0.15),
        ("contact: inclination over VQF's", (walks[:, 2] / walks[:, 3]).max(), 1),
        (
            "contact: distance, worst scenario's mean",
            max(found[n][:, 4].mean() for n in WALKING),
            0.5,
        ),
        ("contact: distance, worst", walks[:, 4].max(), 1),
        ("cahrs, straight: pitch", straight[:, 6].max(), 0.84),
        ("cahrs, straight: roll", straight[:, 7].max(), 0.46),
        ("cahrs, straight: distance", straight[:, 8].max(), 3.1),
    ):
        print(f"{what}: {value:.3f}, target {target}: {'met' if value < target else 'MISSED'}")


def real():
    print("\nREAL. BROAD, inclination in deg RMS; target: no worse than online VQF.")
    for name in public.BROAD:
        found, ours, online = public.broad(DATA, name)
        print(f"  {name}: default ({found.method}) {ours:.3f}, online VQF {online:.3f}")
    print("gaitmap, lever 0; target: within 2% of the heel marker.")
    for foot in ("left", "right"):
        found, ours, theirs, whole = public.gaitmap(DATA, foot)
        print(
            f"  {foot}: {len(ours)} listed strides {ours.sum():.2f} m against {theirs.sum():.2f} "
            f"({ours.sum() / theirs.sum() - 1:+.2%}); all {len(found.strides)} strides "
            f"{found.distance:.2f} m against {whole:.2f} ({found.distance / whole - 1:+.2%})"
        )
    print("crutch_pair; check these with `tiprig estimate FILE --mounting z,y,-x --plot P.html`.")
    for path, recording in public.crutch_pair(DATA):
        keys = ("cycles", "cycle_time_s", "stance_percent", "peak_load_raw", "mean_load_raw")
        found = estimate(recording).indicators
        print(f"  {path.name[:7]}:", ", ".join(f"{key} {found[key]:.5g}" for key in keys))


if __name__ == "__main__":
    for hertz in (100, 50):
        simulated(hertz, int(sys.argv[1]) if len(sys.argv) > 1 else 20)
    if DATA.is_dir():
        real()
    else:
        print("\nThe real recordings (../shared/data) are absent.")
