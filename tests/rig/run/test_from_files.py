"""`fit`, `calibrate --from` and `reanalyse` share the live run's analysis."""

import errno
import os
import shutil
from pathlib import Path

import h5py
import numpy as np
import pytest

import tiprig
from benchmarks.whole_job import errors, misses
from tiprig.bench.simulated import simulated_bench

ACC = "acc_x [m/s2],acc_y [m/s2],acc_z [m/s2],-,-,-"


def table(time, stream, names):
    channels = {name: stream[name] for name in names}
    return tiprig.Recording(time, channels, {name: stream.units[name] for name in names})


@pytest.fixture(scope="module")
def logger(tmp_path_factory):
    """A simulated run, and its captures as the files of a logger that is read afterwards."""
    folder = tmp_path_factory.mktemp("logger")
    finished = tiprig.calibrate("T1", "sim", store=folder, seed=4, plan="standard", effects="off")
    poses, tilts = [], []
    for capture in finished.run.captures:
        if (tip := capture.streams.get("tip")) is None:  # the check mass
            continue
        tip.info["simulated"] = True
        path = folder / f"{capture.name}.csv"
        if capture.step == "accel":
            poses.append(tip.vector("acc"))
        elif capture.step == "gyro":
            tiprig.write_table(path, tip)
        elif capture.step == "force":
            tiprig.write_table(path, table(tip.time, tip, ["force"]))
            daq = capture.streams["daq"]
            tiprig.write_table(
                folder / f"plate-{path.name}", table(daq.time + 50, daq, ["ref_force"])
            )
        elif capture.step == "inclinometer" and capture.info["axis"] == "y":
            tilts.append((tip["incl_y"].mean(), np.degrees(capture.info["angle"])))
    rows = np.concatenate(poses)
    rows = np.column_stack([np.arange(len(rows)) / 100, rows])
    header = "time [s],acc_x [m/s2],acc_y [m/s2],acc_z [m/s2]"
    np.savetxt(folder / "poses.csv", rows, delimiter=",", header=header, comments="")
    np.savetxt(
        folder / "tilts.csv", tilts, delimiter=",", header="incl_y [V],ref_angle [deg]", comments=""
    )
    with simulated_bench(4, effects="off") as simulated:
        text = simulated.bench_file.text
        text = f"format = 1\n{text[text.index('[site]') : text.index('[servo]')]}"
        (folder / "bench.toml").write_text(text, "utf-8")
        return folder, finished, simulated.world.truth()


def test_a_logger_read_afterwards_gives_a_full_artefact_and_report(cli, logger):
    folder, _, truth = logger
    words = ["--from", f"accel={folder}/poses.csv", "--from", f"inclinometer={folder}/tilts.csv"]
    for path in sorted(folder.glob("spin-*.csv")):
        words += ["--from", f"gyro={path}"]
    for path in sorted(folder.glob("plate-*.csv")):
        words += ["--from", f"force={folder}/{path.name[6:]}", "--reference", f"force={path}"]
    only = "accel,gyro,force,inclinometer"
    bench = folder / "bench.toml"
    done = cli("calibrate", "--serial", "L", "--bench", bench, "--only", only, *words, "--json")
    assert done.json["verdict"] == "pass", done.err
    results = done.json["results"]
    assert results.pop("inclinometer")["y"]["sensitivity"] == pytest.approx(
        truth["inclinometer"]["y"]["sensitivity"], rel=2e-3
    )
    assert misses(errors(results, truth)) == {}
    assert done.json["simulated"]
    assert Path(done.json["report"]).exists()


def test_fits_add_up_to_one_calibration_that_apply_uses(cli, logger):
    folder = logger[0]
    assert (
        cli("fit", "accel", folder / "poses.csv", "--gravity", "9,804", "--out", "a.h5").status == 0
    )
    spins = sorted(folder.glob("spin-*.csv"))
    assert cli("fit", "gyro", *spins, "--calibration", "a.h5", "--out", "b.h5").status == 0
    corrected = tiprig.apply("b.h5", spins[0])
    at_rest = corrected.rows(slice(150))
    assert np.linalg.norm(at_rest.vector("acc").mean(0)) == pytest.approx(9.804, abs=0.01)
    assert abs(at_rest.vector("gyr").mean(0)).max() < 1e-3
    assert "never overwritten" in cli("fit", "gyro", *spins, "--out", "b.h5").err


def test_fit_gives_a_verdict_only_when_limits_are_named(cli, logger):
    words = (
        "fit",
        "accel",
        logger[0] / "poses.csv",
        "--latitude",
        "43.26",
        "--height",
        "20",
        "--json",
    )
    assert "verdict" not in cli(*words).json
    assert cli(*words, "--limits", "default").json["verdict"] == "pass"
    Path("limits.toml").write_text('[accel]\nbias = "1 mg"')
    assert cli(*words, "--limits", "limits.toml").status == 1


@pytest.mark.parametrize(("given", "cause"), [((), "--gravity"), (("--gravity", 1), "Earth")])
def test_gravity_is_never_assumed(cli, logger, given, cause):
    done = cli("fit", "accel", logger[0] / "poses.csv", *given)
    assert (done.status, done.out) == (2, "")
    assert cause in done.err


def test_fit_accel_gives_the_published_biases_of_a_real_sensor(cli, data):
    file = data / "mpu9150" / "imu0.log"
    done = cli("fit", "accel", file, "--gravity", 9.81, "--rate", 100, "--columns", ACC, "--json")
    assert done.json["bias"] == pytest.approx([0.103, 0.097, 0.344], abs=0.005)
    assert np.shape(done.json["uncertainty"]["matrix"]) == (3, 3)


def test_reanalysis_repeats_the_result_and_names_its_original(cli, logger):
    original = logger[1]
    shutil.copy(original.artefact, "a.h5")
    Path("broken.h5").write_bytes(original.artefact.read_bytes()[:9000])
    done = cli("reanalyse", ".", "--jobs", 2, "--json")
    good, broken = done.json["artefacts"]
    assert (done.status, broken["artefact"], good["verdict"]) == (2, None, "pass")
    again = tiprig.read_artefact(good["artefact"])
    assert (again.original["id"], again.original["checksum"]) == (
        original.run.id,
        original.checksum,
    )
    assert [c.measurement.value for c in again.checks] == pytest.approx(
        [c.measurement.value for c in original.run.checks], rel=1e-6
    )
    assert tiprig.verify_artefact("a.h5") == original.checksum


def test_reanalysis_finds_the_artefacts_that_verify_finds(cli, logger):
    Path("store/.trash").mkdir(parents=True)
    for name in ("store/A.H5", "store/.trash/old.h5"):
        shutil.copy(logger[1].artefact, name)
    verified = [row["artefact"] for row in cli("verify", "store", "--json").json["artefacts"]]
    originals = [row["original"] for row in cli("reanalyse", "store", "--json").json["artefacts"]]
    assert originals == verified == [str(Path("store/A.H5"))]


def test_reanalysis_names_a_folder_that_it_cannot_list(cli, logger, monkeypatch):
    Path("store/locked").mkdir(parents=True)
    shutil.copy(logger[1].artefact, "store/a.h5")

    def scandir(path, real=os.scandir):
        if str(path).endswith("locked"):
            raise PermissionError(errno.EACCES, "Permission denied", path)
        return real(path)

    monkeypatch.setattr(os, "scandir", scandir)
    done = cli("reanalyse", "store")
    assert done.status == 2
    assert "locked (Permission denied)" in done.err
    assert sorted(os.listdir("store")) == ["a.h5", "locked"]


def test_reanalysis_keeps_the_old_limits_unless_given_others(cli):
    Path("limits.toml").write_text('[force]\nlowest_force = "10 N"')
    failed = tiprig.calibrate("T1", "sim", only="force", limits="limits.toml").artefact
    assert cli("reanalyse", failed).status == 1
    assert cli("reanalyse", failed, "--limits", "default").status == 0


def test_reanalysis_never_turns_a_faulted_run_into_a_pass(cli):
    faulted = tiprig.calibrate(
        "T1", "sim", only=["gyro", "force"], plan="quick", faults="unplugged-daq@force"
    )
    (row,) = cli("reanalyse", faulted.artefact, "--json").json["artefacts"]
    assert row["verdict"] == "fault"
    assert tiprig.read_artefact(row["artefact"]).reasons == faulted.run.reasons


def test_no_command_takes_captures_from_a_changed_artefact(cli, logger):
    shutil.copy(logger[1].artefact, "a.h5")
    words = ("estimate", "a.h5", "--stream", "walk/tip", "--out", "angles.csv")
    assert cli(*words).status == 0
    with h5py.File("a.h5", "r+") as file:
        next(iter(file["captures"].values()))["tip/acc_x"][0] += 1
    assert "checksum does not match" in cli(*words).err
