import numpy as np
import pandas as pd
import pytest
from scipy.spatial.transform import Rotation

from tests.procedures.validation.trials import walked
from tiprig.drivers.formats import write_table
from tiprig.drivers.sim.world import markers
from tiprig.offline.validate.api import ValidationOptions, validate

BROAD = ("acc=imu_acc [m/s^2]", "gyr=imu_gyr [rad/s]", "mag=imu_mag [uT]", "ref_q=opt_quat")


@pytest.fixture(scope="module")
def saved(tmp_path_factory):
    folder = tmp_path_factory.mktemp("walk")
    walked("out-and-back", 1).save(folder)
    return folder


@pytest.mark.parametrize(("scenario", "more"), [("zigzag", ()), ("patient-3", ("--rate", "50"))])
def test_a_simulated_walk_is_scored_by_every_method(cli, tmp_path, scenario, more):
    done = cli("validate", "--sim", "--scenario", scenario, *more, "--json", "--out", "r.html")
    found, motion = done.json, walked(scenario, 0).motion
    assert (done.status, found["verdict"], found["simulated"]) == (0, "none", True)
    assert list(found["methods"]) == [
        "contact",
        "cahrs",
        "vqf",
        "pitch",
        "gyro",
        "accel",
        "inclinometer",
    ]
    assert found["methods"]["contact"]["true_distance"] == pytest.approx(motion.distance, rel=2e-3)
    rows = found["tables"]["RMS pitch error in each cycle"]
    marked = np.array([bool(row["path"]) for row in rows])
    assert marked[[turn != 0 for _, turn in motion.scenario.path]].all()
    assert not marked[~motion.cycles.turning].any()
    assert "SIMULATED" in (tmp_path / "r.html").read_text(encoding="utf-8")


def test_saved_files_score_as_the_simulation_did_and_are_not_overwritten(cli):
    direct = cli("validate", "--sim", "--tip", "v2", "--save", "w", "--json").json
    for truth in ("truth", "markers"):
        words = ["validate", "w/tip.csv", "--truth", f"w/{truth}.csv", "--foot-radius", "2 cm"]
        found = cli(*words, "--json").json
        assert found["simulated"]
        for key in ("tilt_rms", "distance_error"):
            expected = direct["methods"]["cahrs"][key]
            assert found["methods"]["cahrs"][key] == pytest.approx(expected, abs=0.05)
    assert "never overwritten" in cli("validate", "--sim", "--save", "w").err


def test_limits_give_the_exit_status_and_name_what_failed(cli, saved, tmp_path):
    words = ["validate", saved / "tip.csv", "--truth", saved / "truth.csv", "--limits"]
    assert cli(*words, "default", "--gravity", "9.804").status == 0
    assert "rest_gravity" in cli(*words, "default").err
    (tmp_path / "tight.toml").write_text('[estimators]\npitch_rms = "0.05 deg"\n')
    failed = cli(*words, "tight.toml", "--json")
    assert (failed.status, failed.json["verdict"]) == (1, "fail")
    assert "estimators.pitch_rms" in failed.err


def test_markers_are_not_aligned_when_there_are_limits_to_meet(cli, saved):
    words = ["validate", saved / "tip.csv", "--truth", saved / "markers.csv", "--json"]
    assert "sensor_to_marker" in cli(*words).json["truth"]
    assert "sensor_to_marker" not in cli(*words, "--limits", "default").json["truth"]


@pytest.mark.parametrize("loss", ["blank", "zeroed", "frozen"])
def test_lost_markers_in_a_nexus_file_are_left_out_and_counted(cli, saved, tmp_path, loss):
    table = pd.read_csv(saved / "markers.csv", comment="#").iloc[:, 1:]
    before = int(table.isna().any(axis=1).sum())
    assert table.iloc[598:632].notna().all(axis=None)
    table.iloc[600:630, 3:6] = {"blank": np.nan, "zeroed": 0, "frozen": table.iloc[599, 3:6]}[loss]
    table.insert(0, "sub", 0)
    table.index += 1
    head = "Trajectories\n100\n,,S:A,,,S:B,,,S:C,,\nFrame,Sub Frame" + ",X,Y,Z" * 3
    text = f"{head}\n,{',mm' * 9}\n{table.to_csv(header=False)}"
    (tmp_path / "nexus.csv").write_text(text, newline="")
    words = ["validate", saved / "tip.csv", "--truth", "nexus.csv", "--markers", "A,B,C"]
    found = cli(*words, "--foot-radius", "0.02", "--json", "--out", "r.html").json
    assert sum(found["truth"]["gaps"].values()) == before + 30
    assert found["methods"]["contact"]["tilt_rms"] < 0.1
    assert f"left out of the scores: {before + 30}" in (tmp_path / "r.html").read_text("utf-8")


def test_a_calibration_of_another_tip_fails(cli):
    path = cli("calibrate", "--sim", "--serial", "T1", "--seed", "4", "--json").json["artefact"]
    words = ["validate", "--sim", "--calibration", path, "--limits", "default", "--seed"]
    assert cli(*words, "4").status == 0
    assert cli(*words, "5").status == 1
    streams = ["--stream", "walk/tip", "--truth-stream", "walk/motion", "--limits", "default"]
    assert cli("validate", path, "--truth", path, "--calibration", path, *streams).status == 0


def test_the_sweep_chooses_on_some_trials_and_scores_on_the_others(cli):
    for name, seed, offset in (("a", 0, 0), ("b", 1, 0), ("crooked", 1, 3)):
        trial = walked("handle-0", seed, 50.0)
        crutch = trial.motion.sample(trial.tip.time)
        cosine, sine = np.cos(np.radians(offset)), np.sin(np.radians(offset))
        crutch.rotation = crutch.rotation @ [[cosine, 0, sine], [0, 1, 0], [-sine, 0, cosine]]
        write_table(f"{name}.csv", trial.tip)
        write_table(f"{name}-truth.csv", markers.exact(trial.tip.time, crutch))

    def swept(other):
        truths = ["--truth", "a-truth.csv", "--truth", f"{other}-truth.csv"]
        return cli("validate", "a.csv", f"{other}.csv", *truths, "--sweep", "--json").json

    plain, crooked = swept("b"), swept("crooked")
    assert [plain[key] for key in ("mu", "lambda")] == [crooked[key] for key in ("mu", "lambda")]
    assert plain["tuned_error"] < plain["published_error"] < 0.5
    assert crooked["tuned_error"] == pytest.approx(3, abs=0.15)


@pytest.mark.parametrize(
    ("words", "cause"),
    [
        ([], "--truth FILE, or --sim"),
        (["--sim", "--scenario", "moon"], "two-point-50"),
        (["--sim", "--method", "magic"], "No method is named"),
        (["--sim", "--rate", "1"], "from 20 to 1000 Hz"),
        (["--sim", "x.csv"], "give no file"),
        (["--sim", "--out", "r.csv"], ".html"),
        (["--sim", "--sweep", "--limits", "default"], "no verdict"),
        (["x.csv", "--truth", "y.csv", "--seed", "1"], "need --sim"),
        (["TIP", "--truth", "TIP"], "holds no ground truth"),
        (["TIP", "--truth", "TRUTH", "--sync", "luck"], "correlation, tap, none"),
        (["TIP", "--truth", "TRUTH", "--sweep"], "two trials"),
        (["TRUTH", "--truth", "TIP"], "acc_x"),
    ],
)
def test_bad_usage_names_its_cause(cli, saved, words, cause):
    files = {"TIP": saved / "tip.csv", "TRUTH": saved / "truth.csv"}
    done = cli("validate", *(files.get(word, word) for word in words))
    assert (done.status, done.out) == (2, "")
    assert cause in done.err


def test_broad_scores_as_its_known_answer_for_offline_vqf(cli, data):
    file = data / "broad" / "11_undisturbed_slow_translation_B.mat"
    names = [word for name in BROAD for word in ("--map", name)]
    found = cli("validate", file, "--truth", file, *names, "--method", "vqf", "--json").json
    assert found["methods"]["vqf"]["tilt_rms"] == pytest.approx(0.26, abs=0.03)
    assert not found["simulated"]


def test_real_foot_markers_are_synchronised_and_aligned(cli, data):
    folder = data / "gaitmap"
    found = cli(
        *("validate", folder / "imu_sample.csv", "--rate", 204.8, "--lever", 0, "--json"),
        *("--map", "acc=left_sensor_acc [m/s^2]", "--map", "gyr=left_sensor_gyr [deg/s]"),
        *("--truth", folder / "mocap_sample.csv", "--truth-rate", 100, "--truth-map", "*=[mm]"),
        *("--markers", "L_FCC,L_TOE,L_FM5", "--method", "contact"),
    ).json
    assert abs(found["truth"]["delay"]) < 0.01  # the data set was published in step
    assert found["truth"]["lab_tilt"] < 1
    assert found["methods"]["contact"]["pitch_rms"] < 1.5
    assert abs(found["methods"]["contact"]["distance_error"]) < 2


@pytest.mark.parametrize(("degrees", "hinted"), [(0, False), (2, True), (90, True)])
def test_an_error_that_is_a_constant_rotation_brings_a_hint_of_align(degrees, hinted):
    trial, names = walked("out-and-back", 1), ["ref_qx", "ref_qy", "ref_qz", "ref_qw"]
    true = Rotation.from_quat(np.column_stack([trial.truth[name] for name in names]))
    turned = (true * Rotation.from_euler("x", degrees, degrees=True)).as_quat()
    trial.truth.channels.update(zip(names, turned.T, strict=True))

    def scored(**options):
        options = ValidationOptions(methods=["vqf"], sync="none", **options)
        return validate(trial.tip, trial.truth, options).results["estimators"]

    assert any("With --align" in note for note in scored().notes) == hinted
    aligned = scored(align=True)
    assert not any("With --align" in note for note in aligned.notes)
    assert any("truth's axes" in item.what for item in aligned.account)
