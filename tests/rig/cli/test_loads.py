import json

import numpy as np
import pandas as pd
import pytest

from tests.procedures.validation.trials import walked


def test_weight_bearing_is_twice_as_far_from_the_plates_at_the_faster_cadence(cli):
    def error(cadence):
        done = cli("validate", "--sim", "--scenario", f"three-point-{cadence}", "--json")
        return done.json["loads"]["weight_bearing"]["single_support_rms_error"]

    slow, fast = error(50), error(90)
    assert fast > 2 * slow
    assert (slow + fast) / 2 == pytest.approx(6.8, abs=2)  # Ghidelli et al. 2023


def test_two_crutches_from_files(cli, tmp_path):
    trial = walked("two-point-50", 0)
    trial.save(tmp_path)
    words = ["loads", "pair", "left.csv", "tip.csv", "--plates", "plates.csv"]
    found = cli(*words, "--body-weight", "78", "--json", "--plot", "p.html").json
    assert found["right"]["cycles"] == 10
    assert found["right"]["peak_load"] == pytest.approx(trial.motion.cycles.peak_load.mean(), 0.06)
    tap = 100 * (1 - 2 * 176 / (78 * 9.804))  # both are struck on the floor before the walk
    assert found["weight_bearing"]["lowest"] == pytest.approx(tap, abs=4)
    assert found["weight_bearing"]["rms_error"] < 5
    assert "SIMULATED" in (tmp_path / "p.html").read_text(encoding="utf-8")
    assert "--body-weight" in cli(*words).err
    assert "cannot be right" in cli(*words, "--body-weight", "780").err


def test_two_real_crutches_give_cycles_and_loads(cli, data):
    files = [
        data / "crutch_pair" / f"{name}_20251105_003627.csv"
        for name in ("crutch1_COM10", "crutch2_COM12")
    ]
    found = cli("loads", "pair", *files, "--json").json
    for side, file in zip(("left", "right"), files, strict=True):
        force = pd.read_csv(file)["Force"].rolling(7, center=True).median()
        landings = np.flatnonzero((force > 2000) & (force.shift() <= 2000))
        assert found[side]["cycles"] == len(landings) == 8
        peaks = [part.max() for part in np.split(force.fillna(0).to_numpy(), landings)[1:]]
        assert found[side]["peak_load"] == pytest.approx(np.mean(peaks), rel=0.05)
    assert "not stated" in cli("loads", "pair", *files, "--body-weight", "70").err
    grams = ["--map", "force=Force [gf]", "--body-weight", "70"]
    assert "1.5 s apart" in cli("loads", "pair", *files, *grams).err
    assert "apart" not in cli("loads", "pair", *files, *grams, "--map", "time=AlignedTime [s]").err


def write_trial(path, seed):
    """The shoulder carries 0.9 of the crutch's force, on an arm of 8 cm."""
    rng, time = np.random.default_rng(seed), np.arange(0, 17, 0.02)
    stance = (time // 2).astype(int)
    shape = np.maximum(np.sin(np.pi * (time - 1)), 0) ** rng.uniform(0.5, 1.5, 9)[stance]
    force = rng.uniform(150, 350, 9)[stance] * shape
    columns = {"time [s]": time, "force [N]": force, "shoulder_force [N]": -0.9 * force}
    columns |= {"shoulder_torque [Nm]": 0.08 * force, "body_weight [N]": 800}
    pd.DataFrame(columns | {"body_height [cm]": 175}).to_csv(path, index=False)


def test_a_shoulder_model_is_fitted_saved_and_applied(cli, tmp_path):
    files = [f"{seed}.csv" for seed in range(4)]
    for seed, file in enumerate(files):
        write_trial(file, seed)
    fitted = cli("loads", "fit-shoulder", *files[:3], "--out", "m.json", "--json").json
    assert fitted["loads"]["torque_peak"]["verify_r2"] == pytest.approx(1)
    words = ["loads", "shoulder", "m.json", files[3], "--body-weight", "800 N", "--height"]
    found = cli(*words, "1,75", "--json").json
    peaks = pd.read_csv(files[3])["force [N]"][:800].to_numpy().reshape(8, 100).max(axis=1)
    assert found["per_cycle"]["force_peak"] == pytest.approx(100 * 0.9 * peaks / 800)
    assert found["per_cycle"]["torque_peak"] == pytest.approx(100 * 0.08 * peaks / 800 / 1.75)
    assert "says nothing of 1.60 m" in cli(*words, "1.6").err
    assert "never overwritten" in cli("loads", "fit-shoulder", *files, "--out", "m.json").err

    stored = json.loads((tmp_path / "m.json").read_text())
    stored["model"]["coefficients"]["force_rms"].pop()
    for damaged in (json.dumps(stored), "[]", "{", ""):
        (tmp_path / "m.json").write_text(damaged)
        assert cli(*words, "1.75").status == 2
