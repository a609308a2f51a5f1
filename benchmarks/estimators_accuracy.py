"""The estimators against simulated truth and public recordings. Takes the number of seeds."""

import sys
from pathlib import Path

import numpy as np
from vqf import offlineVQF

sys.path.insert(0, str(Path(__file__).resolve().parents[1]))

from tests.procedures.estimators import public
from tests.procedures.estimators.walks import STRAIGHT, WALKING, case, rms
from tiprig.drivers.sim.gait.foot import IDEAL, Foot
from tiprig.procedures.estimators import estimate

DATA = Path(__file__).resolve().parents[2] / "shared" / "data"
COLUMNS = (
    "pitch", "roll", "inclin.", "VQF", "dist.", "no force", "C pitch", "C roll", "C dist.",
    "heading", "IMU off", "warned",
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
    alone, cycles = trial.estimate(without=["force"]), len(trial.walk.cycles.initial)
    return [
        *trial.errors(ours),
        trial.inclination(ours.quaternion),
        best_vqf(trial),
        trial.distance_error(ours),
        trial.distance_error(alone),
        *trial.errors(published),
        trial.distance_error(published),
        rms((off + 180) % 360 - 180),
        abs(alone.cycles - cycles),
        any("disagree" in note or "trust" in note for note in ours.notes + alone.notes),
    ]


def simulated(rate, seeds, foot):
    print(f"\nSIMULATED, {rate} Hz, {foot}\nWorst of {seeds} seeds (VQF: best), in deg RMS and %.")
    print("contact, offline VQF's inclination, contact's distance, then C for cahrs.")
    print(" " * 13, *(f"{name:>8}" for name in COLUMNS))
    found = {}
    for name in [*WALKING, "dragging"]:
        found[name] = np.array([scores(case(name, seed, rate, foot=foot)) for seed in range(seeds)])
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
    off, warned = walks[:, 10], walks[:, 11].sum()
    print(f"Of {len(walks)} walks, the IMU alone miscounts {np.sum(off > 0)}; {warned:g} warn.")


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
        print(f"  {path.name}:", ", ".join(f"{key} {found[key]:.5g}" for key in keys))
    print("crutch_force; target: within 10% of the authors' count.")
    for name in public.FORCE_WALKS:
        recording, steps = public.crutch_force(DATA, name)
        found, force = estimate(recording), recording["force"]
        load = force - np.percentile(force, 1)
        spans = zip(
            found.stances.initial, found.stances.terminal, found.stances.initial[1:], strict=False
        )
        floor = np.median([np.median(load[b:c]) / load[a:b].max() for a, b, c in spans])
        print(f"  {name}: {found.cycles} against {steps}; the floor is {floor:.0%} of the peak")
    print("crutch_imu; target: within 2 swings. Then the unrest in stance: see stance_unrest.")
    for name, swings in public.SWINGS.items():
        recording = public.crutch_imu(DATA, name)[0]
        runs = {method: estimate(recording, method) for method in ("contact", "cahrs", "vqf")}
        ways = ", ".join(f"{method} {found.distance} m" for method, found in runs.items())
        print(f"  {name}: {runs['contact'].cycles} against {swings}; {ways}")
        print("   ", np.round(public.stance_unrest(recording), 3))
    simulated_walk = case("corridor", rate=30).recording
    print("    SIMULATED at 30 Hz:", np.round(public.stance_unrest(simulated_walk), 3))


if __name__ == "__main__":
    count = int(sys.argv[1]) if len(sys.argv) > 1 else 6
    for hertz, shod in ((100, Foot()), (50, Foot()), (100, IDEAL))[: 3 * bool(count)]:
        simulated(hertz, count, shod)
    if DATA.is_dir():
        real()
    else:
        print("\nThe real recordings (../shared/data) are absent.")
