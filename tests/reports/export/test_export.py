import csv
import json
import math
import shutil
import subprocess
from dataclasses import replace

import h5py
import numpy as np
import pytest
from scipy.io import loadmat

from tests.procedures.force_bench import trial
from tests.procedures.loading import fitted, one_file, recordings
from tiprig.drivers.errors import InputError
from tiprig.drivers.recording import Recording, axes
from tiprig.procedures.calibration.force import steps as force
from tiprig.procedures.calibration.inclinometer import steps as inclinometer
from tiprig.procedures.calibration.triads import FORMULA
from tiprig.procedures.calibration.weights import steps as weights
from tiprig.procedures.correct import correct, range_flags
from tiprig.procedures.fits.force.model import force_formula
from tiprig.procedures.results import Result, plain
from tiprig.reports.export.writing import export
from tiprig.reports.store.artefact import write_artefact

HOSTILE = '=1+1;@x */ #error "\\ ??/\n/* Peña\u202e\t-2'
SKEWED = [[1.01, 0.2, -0.03], [0.004, 0.98, 0.1], [-0.3, 0.05, 1.02]]
OUTPUTS = [*axes("acc"), *axes("gyr"), *axes("mag"), "incl_x", "incl_y", "force"]
PROGRAM = r"""
#include <stdio.h>
#include "tip.h"
#include "tip.h"
int main(void)
{
    tiprig_force_state state = {0};
    double in[6];
    puts(TIPRIG_SERIAL);
    while (scanf("%lf %lf %lf %lf %lf %lf", in, in + 1, in + 2, in + 3, in + 4, in + 5) == 6) {
        tiprig_real raw[3] = {in[0], in[1], in[2]}, out[12];
        tiprig_apply_accel(raw, out);
        tiprig_apply_gyro(raw, out + 3);
        tiprig_apply_mag(raw, out + 6);
        out[9] = tiprig_apply_incl_x(in[3]);
        out[10] = tiprig_apply_incl_y(in[4]);
        out[11] = tiprig_apply_force(&state, in[5]);
        tiprig_to_crutch(raw, raw);
        for (int i = 0; i < 12; ++i)
            printf("%.17g ", out[i]);
        printf("%d %.17g\n", tiprig_force_flag(in[5]), raw[0]);
    }
    return 0;
}
"""


@pytest.fixture(scope="module")
def runs():
    """A simulated run whose triads have an asymmetric matrix, with each model of force and tilt."""
    done = trial("force,inclinometer")
    triads = {
        step: Result(
            {
                "matrix": np.multiply(SKEWED, i),
                "bias": [0.1, -i, 3],
                "input_unit": "counts",
                "unit": "1",
            },
            formula=FORMULA,
        )
        for i, step in enumerate(("accel", "gyro", "mag"), 1)
    }
    falling = one_file(0, "dahl")
    falling.channels["force"] = 2.2 - falling["force"]
    loads = np.arange(6.0) * 100
    steady = {"force": 0.2 + loads / 300 + (loads / 900) ** 2, "ref_force": loads}
    steady = Recording(None, steady, {"force": "V", "ref_force": "N"})
    published = done.job(method="published")
    others = {
        "friction": {},
        "published": {
            "force": force.analyse(published),
            "inclinometer": inclinometer.analyse(published),
        },
        "falling": {"force": fitted(falling)},
        "quadratic": {"force": fitted(steady, procedure=weights.PROCEDURE)},
    }
    sloped = others["quadratic"]["force"]
    both_ways = sloped.values | {"dead_zone": None}
    others["pulled"] = {
        "force": replace(sloped, values=both_ways, formula=force_formula(both_ways))
    }
    results = done.run.results | triads
    return {
        name: replace(done.run, serial="T1", simulated=True, results=results | other)
        for name, other in others.items()
    }


@pytest.fixture(scope="module")
def raw():
    """Past both ends of every calibrated range, with a missing sample."""
    volts = 1.4 * recordings(5, seconds=8)[0]["force"] - 0.3
    volts[400] = np.nan
    rng = np.random.default_rng(0)
    vector = rng.normal(0, 10, (3, len(volts)))
    channels = dict(
        zip(
            OUTPUTS,
            [*vector, *vector, *vector, *rng.uniform(0, 5, (2, len(volts))), volts],
            strict=True,
        )
    )
    return Recording(None, channels, dict(zip(OUTPUTS, ["counts"] * 9 + ["V"] * 3, strict=True)))


def calibration(run):
    return {step: result.values for step, result in run.results.items()}


def ours(run, raw):
    fixed = correct(raw, calibration(run))
    return {n: np.degrees(fixed[n]) if "incl" in n else fixed[n] for n in OUTPUTS}


def gcc(folder, source, *options):
    if shutil.which("gcc") is None:
        pytest.skip("gcc is not installed")
    (folder / "main.c").write_text(source)
    strict = ["-std=c99", "-Wall", "-Wextra", "-pedantic", "-Werror"]
    subprocess.run(
        ["gcc", *strict, *options, "main.c", "-o", "main", "-lm"], cwd=folder, check=True
    )
    return folder / "main"


@pytest.mark.parametrize(("real", "tolerance"), [("double", 1e-9), ("float", 2e-2)])
@pytest.mark.parametrize("model", ["friction", "published", "falling", "quadratic", "pulled"])
def test_the_compiled_header_agrees_with_python(runs, raw, tmp_path, model, real, tolerance):
    run = replace(runs[model], serial=HOSTILE, operator=HOSTILE, note=HOSTILE + "\\")
    export(run, tmp_path / "tip.h")
    inputs = np.column_stack([raw[name] for name in OUTPUTS[6:]])
    typed = "\n".join(" ".join(map(repr, row)) for row in inputs.tolist())
    program = gcc(tmp_path, PROGRAM, f"-DTIPRIG_REAL={real}")
    printed = subprocess.run(
        [program], input=typed, capture_output=True, encoding="utf-8", check=True
    ).stdout
    assert printed.startswith(HOSTILE)
    table = np.loadtxt(printed.removeprefix(HOSTILE).splitlines())
    np.testing.assert_allclose(table[:, :12].T, list(ours(run, raw).values()), atol=tolerance)
    np.testing.assert_array_equal(table[:, 12], range_flags(raw, calibration(run))["force"])
    np.testing.assert_allclose(
        table[:, 13], raw.vector("acc") @ run.setup.mounting[0], atol=tolerance
    )


@pytest.mark.parametrize("step", ["accel", "force", "inclinometer"])
def test_a_header_of_one_sensor_compiles_unused(runs, tmp_path, step):
    run = runs["friction"]
    export(replace(run, results={step: run.results[step]}), tmp_path / "tip.h")
    program = gcc(tmp_path, '#include "tip.h"\nint main(void) { return TIPRIG_SIMULATED; }\n')
    assert subprocess.run([program]).returncode == 1


def stored(group):
    """A group of the artefact as plain names, read with h5py alone."""
    found = {
        name: stored(item) if isinstance(item, h5py.Group) else item[()]
        for name, item in group.items()
    }
    return found | dict(group.attrs)


def by_formula(formula, names, samples):
    names = names | {"asin": math.asin, "degrees": math.degrees, "state": [0] * 9}
    names["previous"] = names.get("polarity", 1) * samples[0]
    code = compile(formula, "formula", "exec")
    for sample in samples:
        names["raw"] = sample
        exec(code, names)
        yield names.get("force", names.get("angle"))


@pytest.mark.parametrize("model", ["friction", "published", "falling", "quadratic", "pulled"])
def test_the_stored_formula_alone_reproduces_our_values(runs, raw, tmp_path, model):
    write_artefact(runs[model], tmp_path / "run.h5")
    raw = raw.rows(np.isfinite(raw["force"]))
    with h5py.File(tmp_path / "run.h5") as file:
        results = stored(file["results"])
    expected, load, tilt = ours(runs[model], raw), results["force"], results["inclinometer"]
    found = by_formula(load["formula"], load, raw["force"])
    np.testing.assert_allclose(list(found), expected["force"], atol=1e-9)
    found = by_formula(tilt["formula"], tilt["y"], raw["incl_y"])
    np.testing.assert_allclose(list(found), expected["incl_y"], atol=1e-9)
    accel = results["accel"] | {"raw": raw.vector("acc")[7]}
    exec(accel["formula"], accel)
    np.testing.assert_allclose(accel["corrected"], [expected[name][7] for name in axes("acc")])


def test_json_mat_and_csv_hold_the_same_numbers(runs, tmp_path):
    run = replace(runs["friction"], serial="Peña-7")
    for suffix in ("json", "mat", "csv"):
        export(run, tmp_path / f"tip.{suffix}")
    values = run.results["force"].values
    text = json.loads((tmp_path / "tip.json").read_text())
    matlab = loadmat(tmp_path / "tip.mat", simplify_cells=True)
    for record in (text, matlab):
        assert (record["serial"], record["simulated"]) == ("Peña-7", True)
        assert plain(record["results"]["accel"]["matrix"]) == SKEWED
        for key, stated in values["friction"].items():
            assert list(np.ravel(record["results"]["force"]["friction"][key])) == list(stated)
        assert record["results"]["force"]["units"]["knots"] == "V"
    with (tmp_path / "tip.csv").open(encoding="utf-8-sig", newline="") as file:
        rows = {(row["step"], row["name"]): row for row in csv.DictReader(file)}
    assert rows["accel", "matrix[2][0]"]["value"] == "-0.3"
    assert (rows["run", "serial"]["value"], rows["run", "simulated"]["value"]) == ("Peña-7", "True")
    knot = rows["force", "forces[1]"]
    assert (float(knot["value"]), knot["unit"]) == (values["forces"][1], "N")
    assert float(knot["uncertainty"]) == values["uncertainty"]["forces"][1]


@pytest.mark.parametrize("separator", [",", ";", "\t"])
def test_no_text_becomes_a_formula_in_a_spreadsheet(runs, tmp_path, separator):
    export(
        replace(runs["friction"], serial=HOSTILE, operator=" +Ana", note="a\n@b"),
        tmp_path / "t.csv",
    )
    with (tmp_path / "t.csv").open(encoding="utf-8-sig", newline="") as file:
        cells = [cell.strip() for row in csv.reader(file, delimiter=separator) for cell in row]
    assert any("Peña" in cell for cell in cells)
    assert not [cell for cell in cells if cell.startswith(("=", "+", "@", '-2"', "-2,"))]


@pytest.mark.parametrize("verdict", ["fail", "inconclusive", "refused", "fault", "stopped"])
def test_a_tip_that_did_not_pass_needs_a_flag(runs, tmp_path, verdict):
    run = replace(runs["friction"], verdict=verdict)
    with pytest.raises(InputError, match="--allow-failed"):
        export(run, tmp_path / "tip.h")
    assert not list(tmp_path.iterdir())
    export(run, tmp_path / "tip.h", allow_failed=True)
    text = (tmp_path / "tip.h").read_text()
    assert all(mark in text for mark in ("DID NOT PASS", "SIMULATED:", "TIPRIG_PASSED 0"))


@pytest.mark.parametrize("suffix", ["h", "json", "mat", "csv"])
@pytest.mark.parametrize(
    ("step", "spoiled"),
    [
        ("mag", {"matrix": np.full((3, 3), np.nan)}),
        ("accel", {"matrix": np.ones((3, 3))}),
        ("gyro", {"bias": [0, np.inf, 0]}),
        ("force", {"dead_zone": np.nan}),
        ("force", {"friction": {"widths": [0.0], "low": [1.0], "high": [1.0]}}),
        ("inclinometer", {"x": {"offset": 2.5, "sensitivity": 0.0, "mounting": 0.0}}),
    ],
)
def test_useless_coefficients_are_refused_even_with_the_flag(runs, tmp_path, suffix, step, spoiled):
    run = runs["friction"]
    result = replace(run.results[step], values=run.results[step].values | spoiled)
    with pytest.raises(InputError, match=r"not finite|singular|zero"):
        export(replace(run, results={step: result}), tmp_path / f"tip.{suffix}", allow_failed=True)
    assert not list(tmp_path.iterdir())
