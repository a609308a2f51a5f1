"""Load tables and staircases as people make them, through `tiprig fit weights`."""

from pathlib import Path

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import tiprig
from tiprig.drivers.errors import BadCapture, InputError
from tiprig.drivers.recording import Recording
from tiprig.procedures.correct import correct

KGF, POUND = 9.80665, 0.45359237


def write(header, *columns, name="in.csv", mark=","):
    rows = (mark.join(str(cell) for cell in row) for row in zip(*columns, strict=True))
    Path(name).write_text("\n".join([header, *rows]) + "\n")
    return name


def said(result):
    return " ".join(item.sentence() for item in result.account)


def newtons(values, *readings):
    raw = Recording(None, {"force": np.array(readings, float)}, {"force": values["input_unit"]})
    return correct(raw, {"force": values})["force"]


def logged(readings, unit="counts", **more):
    channels = {"force": readings} | {name: column for name, (column, _) in more.items()}
    units = {"force": unit} | {name: own for name, (_, own) in more.items()}
    return Recording(None, {n: np.array(c, float) for n, c in channels.items()}, units)


def staircase(loads, rows=60, noise=40.0, seed=0):
    rng = np.random.default_rng(seed)
    return 84000 + 2100 * np.repeat(loads, rows) + rng.normal(0, noise, rows * len(loads))


def test_loads_of_both_signs_keep_them(cli):
    loads = np.array([400, 300, 200, 100, 0, -100, -200, -300, -400, -450])
    write("ref_force [N],force [counts]", loads, 5000 + 800 * loads)
    found = cli("fit", "weights", "in.csv", "--out", "cal.h5", "--json").json
    assert found["coefficients"][1] == pytest.approx(1 / 800)
    pulls = logged(5000 + 800 * np.array([400, -400, 0, -600]))
    applied = tiprig.apply("cal.h5", pulls)
    assert applied["force"] == pytest.approx([400, -400, 0, -600], abs=1e-6)
    assert "1 of 4 'force' readings are outside" in " ".join(applied.notes)
    names = dict(found, raw=5000 - 800 * 600)
    exec(found["formula"], names)
    assert names["force"] == pytest.approx(-600)


def test_loads_that_are_all_negative_are_turned_over_and_that_is_said():
    loads = -np.arange(0.0, 501, 100)
    result = tiprig.fit("weights", logged(0.4 - loads / 250, "V", ref_force=(loads, "N")))
    assert newtons(result.values, 2.0) == pytest.approx(400)
    assert "Changed: the sign of every load" in said(result)


@pytest.mark.parametrize(
    ("listed", "each"),
    [
        ("0,10,20,30,40,50 kgf", KGF),
        ("0 kgf;10;20;30;40;50", KGF),
        ("0,10,20,30,40,50 kg", 9.78),
        ("0,10 lb,20 lb,30 lb,40 lb,50 lb", 9.78 * POUND),
        ("0;10,0 N;20 N;0,03 kN;40 N;50 N", 1),
        ("0,10,20,30,40,50", 1),
    ],
)
def test_one_unit_serves_the_whole_list(cli, listed, each):
    write("force [counts]", staircase(np.arange(0, 51, 10)).round())
    found = cli("fit", "weights", "in.csv", "--loads", listed, "--gravity", "9.78", "--json").json
    assert newtons(found, 105000, 168000) == pytest.approx([10 * each, 40 * each], rel=1e-3)


@pytest.mark.parametrize(
    ("listed", "cause"),
    [
        ("0,10,20 kgf,30 N", "Some loads have no unit"),
        ("0,10,20 V", "not a unit of force or mass"),
        ("0 10 20 kg", "Each load is one number"),
        ("0,ten,20", "'ten' is not a number"),
    ],
)
def test_a_list_that_cannot_be_read_is_refused(cli, listed, cause):
    write("force [counts]", staircase([0, 10, 20, 30]).round())
    outcome = cli("fit", "weights", "in.csv", "--loads", listed)
    assert outcome.status == 2
    assert cause in outcome.err


def test_how_a_thousands_mark_was_read_is_said(cli):
    counts = ["84.000", "191.910", "299.820", "407.730", "515.640", "623.550"]
    write("ref_force [N]\tforce [counts]", range(0, 491, 98), counts, name="in.txt", mark="\t")
    outcome = cli("fit", "weights", "in.txt")
    assert "84.000" in outcome.out + outcome.err


def test_masses_become_force_by_local_gravity_and_an_empty_cell_costs_one_row(cli):
    write("ref_force [kg],force [V]", [0, 10, "", 30, 40, 50], 0.4 + 0.04 * np.arange(0, 51, 10))
    place = cli("fit", "weights", "in.csv", "--latitude", "0", "--height", "0", "--json").json
    assert place["coefficients"][1] == pytest.approx(25 * 9.7803253)  # WGS 84, at the equator
    outcome = cli("fit", "weights", "in.csv")
    assert "Left out: 1 row (an empty cell in data row 3)" in outcome.out
    assert "Assumed: standard gravity" in outcome.out
    anywhere = tiprig.fit("weights", "in.csv").values
    error = abs(anywhere["coefficients"][1] - place["coefficients"][1])
    assert error < anywhere["uncertainty"]["coefficients"][1] < 1.5 * error


def test_holds_that_creep_are_one_plateau_each_and_widen_the_uncertainty():
    creep = np.concatenate([np.linspace(0, end, 2000) for end in (3200, 800, 800, 800, 800)])
    steady = np.repeat(np.arange(0.0, 40001, 10000), 2000)
    steady += np.random.default_rng(0).normal(0, 150, len(creep))
    fits = [
        tiprig.fit("weights", logged(raw), loads=[0, 100, 200, 300, 400])
        for raw in (steady + creep, steady)
    ]
    assert len(fits[0].tables[0].rows) == 5
    assert fits[0].values["coefficients"][1] == pytest.approx(0.01, rel=0.005)
    crept, calm = (fit.values["uncertainty"]["coefficients"][0] for fit in fits)
    assert calm < 2 < 3.5 < crept  # the reading under one load spans 8 N


def test_a_refusal_lists_the_plateaus_that_were_found():
    with pytest.raises(BadCapture, match=r"read: 84000 \(rows 1-60\), 105000 \(rows 61-120\)"):
        tiprig.fit("weights", logged(staircase([0, 10, 20], noise=1e-3)), loads=[0, 10, 20, 30])


@pytest.mark.parametrize(
    ("applied", "listed"),
    [
        ([0, 10, 20, 30, 40, 0], [0, 10, 20, 30, 40]),
        ([0, 10, 0, 20, 0, 30, 0, 40, 0], [0, 10, 20, 30, 40]),
        ([0, 10, 20, 30, 40, 10, 20, 30, 40], [0, 10, 20, 30, 40]),
        ([0, 1, 2, 5, 10, 50, 100], [0, 1, 2, 5, 10, 50, 100]),
        ([0, 20, 40], [0, 20, 40]),
    ],
)
def test_usual_orders_of_loading_are_matched_to_the_list(applied, listed):
    result = tiprig.fit("weights", logged(staircase(applied)), loads=listed)
    assert [load for load, _ in result.tables[0].rows] == applied
    assert newtons(result.values, 84000 + 2100 * 35) == pytest.approx(35, abs=0.05)


def test_each_load_may_have_a_file_to_itself():
    files = [logged(staircase([load], seed=load)) for load in (0, 10, 20, 30, 40)]
    values = tiprig.fit("weights", files, loads=[0, 10, 20, 30, 40]).values
    assert newtons(values, 84000 + 2100 * 25) == pytest.approx(25, abs=0.05)


def test_a_limit_can_be_waived_by_name(cli):
    loads = np.array([0, 100, 200, 300, 400, 300, 200, 100, 0])
    write("ref_force [N],force [V]", loads, 0.4 + loads / 250 + 0.001 * (np.arange(9) > 4))
    Path("bench.toml").write_text(
        'format = 1\n[site]\nlatitude = "43 deg"\nheight = "0 m"\n'
        '[references]\nweights = { uncertainty = "0.1 %" }\n'
    )
    command = "fit", "weights", "in.csv", "--bench", "bench.toml", "--limits"
    unwaived = cli(*command, "default")
    assert unwaived.status == 1
    (line,) = [line for line in unwaived.err.splitlines() if "as in: " in line]
    Path("limits.toml").write_text(f"[weights]\n{line.partition('as in: ')[2]}")
    waived = cli(*command, "limits.toml", "--out", "cal.h5")
    assert waived.status == 0
    assert "force.creep was waived" in waived.out
    assert cli("report", "cal.h5", "--out", "cal.html").status == 0
    assert "was waived (the reason)" in Path("cal.html").read_text("utf-8")


def test_a_load_in_the_dead_zone_is_named_and_scored():
    loads = np.array([0, 20, 100, 200, 300, 400.0])
    raw = np.maximum(loads - 25, 0) / 250
    result = tiprig.fit("weights", logged(raw, "V", ref_force=(loads, "N")))
    assert result.values["verification"]["worst_error"] == pytest.approx(20)
    assert "at 20 N the cell reads as with no load" in said(result)


def test_a_second_file_of_references_is_not_ignored():
    with pytest.raises(InputError, match="no --reference"):
        tiprig.fit("weights", logged([1, 2, 3]), references=logged([1, 2, 3]), loads=[0, 1, 2])


@given(
    st.integers(0, 999),
    st.sampled_from([1, -1]),
    st.sampled_from([("N", 1), ("kN", 1000), ("kgf", KGF), ("kg", 9.8), ("lbf", KGF * POUND)]),
    st.sampled_from([1, 3, 40]),
    st.sampled_from([(0, 500, 6), (0, 500, 60), (-300, 500, 9), (100, 500, 5)]),
    st.booleans(),
    st.sampled_from([0.0, 0.05, 1.0]),
)
def test_sign_unit_order_and_noise_leave_the_answer_alone(
    seed, sign, unit, rows, reach, shuffled, noise
):
    rng, loads = np.random.default_rng(seed), np.linspace(*reach)
    loads = np.repeat(rng.permutation(loads) if shuffled else loads, rows)
    raw = 5000 + sign * 800 * (loads + rng.normal(0, noise, len(loads)))
    table = logged(raw, ref_force=(loads / unit[1], unit[0]))
    result = tiprig.fit("weights", table, gravity=9.8)
    found = newtons(result.values, 5000 + sign * 800 * 250, 5000 + sign * 800 * 450)
    assert found == pytest.approx([250, 450], abs=3 * noise + 1e-6)
    assert sum(item.count for item in result.account if item.what == "rows") == len(loads)


@given(st.integers(0, 999), st.floats(0, 0.02), st.integers(30, 300))
def test_handling_between_holds_is_left_out_and_counted(seed, creep, rows):
    rng, parts = np.random.default_rng(seed), []
    for load in (0, 100, 200, 300, 400):
        swing = 60 * np.exp(-np.arange(rows // 6) / 4) * np.cos(np.arange(rows // 6))
        hold = np.linspace(-creep, creep, round(rows * rng.uniform(1, 2))) / 2
        parts += [load + swing * bool(load), load * (1 + hold)]
    raw = np.concatenate(parts)
    result = tiprig.fit(
        "weights", logged(100 * (raw + rng.normal(0, 0.3, len(raw)))), loads=range(0, 401, 100)
    )
    assert newtons(result.values, 15000, 35000) == pytest.approx([150, 350], abs=1.5)
    assert sum(item.count for item in result.account if item.what == "rows") == len(raw)
