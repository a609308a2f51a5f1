"""Small walks that each imitate a fault of a real recording, and the real walks themselves."""

import pandas as pd
import pytest

from tests.procedures.estimators import public

IMU_COLUMNS = "-,time [ms],acc_x [g],acc_y [g],acc_z [g],gyr_x [deg/s],gyr_y [deg/s],gyr_z [deg/s]"


@pytest.fixture
def walks(data):
    if not (folder := data.parent / "cases" / "walks").is_dir():
        pytest.skip(f"{folder} is absent")
    return folder


@pytest.mark.parametrize("name", ["overload_at_end", "overload_brief"])
def test_a_limit_on_the_highest_load_sees_what_is_no_whole_stance(cli, walks, name):
    file = walks / f"{name}.csv"
    done = cli("estimate", file, "--limits", walks / "max200.toml", "--json")
    assert (done.status, done.json["verdict"]) == (1, "fail")
    assert done.json["indicators"]["highest_load_n"] == pytest.approx(400, abs=1)
    pair = cli("loads", "pair", file, file, "--body-weight", "1000 N", "--json").json
    assert pair["left"]["highest_load"] == pytest.approx(400, abs=1)
    assert pair["weight_bearing"]["lowest"] == pytest.approx(20, abs=0.2)
    assert {"kind": "used", "what": "stances", "count": 8}.items() <= next(
        item for item in pair["account"] if item["what"] == "stances"
    ).items()


def test_a_spike_above_a_limit_is_no_load_but_stops_a_pass(cli, walks):
    table = pd.read_csv(walks / "force_and_two_axes.csv")
    table.loc[75, "force [N]"] = 245
    table.to_csv("spike.csv", index=False)
    done = cli("estimate", "spike.csv", "--limits", walks / "max200.toml", "--json")
    assert (done.status, done.json["checks"][0]["outcome"]) == (1, "cannot decide")
    assert "the highest read 245" in done.err


@pytest.mark.parametrize(
    ("name", "cycles", "distance", "said"),
    [
        ("sticky_zero_n", 30, None, "sticks"),
        ("sticky_zero_raw", 30, None, "sticks"),
        ("dropout_20hz", 8, None, "3 samples of force"),
        ("early_force", 5, 3.0, "35 N"),
        ("early_force_control", 5, 3.0, ""),
        ("imu_control", 10, 6.0, "from the IMU"),
        ("imu_slow_swing", 10, 6.0, "from the IMU"),
        ("imu_shaking_stance", 10, 6.0, "from the IMU"),
        ("force_and_two_axes", 8, None, "no acc_z"),
    ],
)
def test_each_gives_its_right_value(cli, walks, name, cycles, distance, said):
    found = cli("estimate", walks / f"{name}.csv", "--json").json
    assert found["cycles"] == cycles
    assert found["distance_m"] == (distance and pytest.approx(distance, rel=0.02))
    assert said in " ".join(found["notes"])
    assert "disagree" not in " ".join(found["notes"])
    assert {"used"} <= {item["kind"] for item in found["account"]}


@pytest.mark.parametrize("name", public.FORCE_WALKS)
def test_real_steps_on_a_raised_floor_are_counted_as_their_authors_did(cli, data, name):
    file, steps = data / "crutch_force" / f"{name}.csv", public.crutch_force(data, name)[1]
    words = ["--map", "time=relative_time_ms [ms]", "--json"]
    assert cli("estimate", file, *words).json["cycles"] == pytest.approx(steps, rel=0.1)
    pair = cli("loads", "pair", file, file, *words).json
    assert pair["right"]["cycles"] == pytest.approx(steps, rel=0.1)


@pytest.mark.parametrize("name", public.SWINGS)
def test_real_swings_are_counted_from_the_imu_alone(cli, data, name):
    words = [data / "crutch_imu" / f"{name}.csv", "--mounting=-z,-y,-x", "--json", "--columns"]
    found = cli("estimate", *words, IMU_COLUMNS + ",-" * 6).json
    assert found["cycles"] == pytest.approx(public.SWINGS[name], abs=2)
    magnet = cli("estimate", *words, IMU_COLUMNS + ",-" * 5 + ",force").json
    assert "disagree about stance" in " ".join(magnet["notes"])
    assert magnet["distance_m"] is None
