"""Each blunder does to the world, or to the bench file, what its line in the table says."""

import math
import tomllib
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from tests.drivers.sim.doing import ahead, degrees_between, do, now, sensed, show
from tiprig.bench.simulated import simulated_bench
from tiprig.drivers.bench import ROLES
from tiprig.drivers.errors import InputError
from tiprig.drivers.operator import Prompt
from tiprig.drivers.sim.bench_text import bench_text
from tiprig.drivers.sim.blunders import BENCHES, BLUNDERS, TYPED
from tiprig.drivers.sim.clocks import VirtualClock
from tiprig.drivers.sim.effects import EFFECTS
from tiprig.drivers.sim.emulators.feed import MotionFeed
from tiprig.drivers.sim.emulators.plugs import choose_plugs
from tiprig.drivers.sim.emulators.signals import DaqFeed
from tiprig.drivers.sim.faults import FAULTS, Faults
from tiprig.drivers.sim.operator.hands import Hands
from tiprig.drivers.sim.world.tip import EARTH_FIELD
from tiprig.drivers.sim.world.world import World

G = 9.804


def typed(*faults, tip="v1", kind="full"):
    plugs = choose_plugs(tip, BENCHES[kind][1], BENCHES[kind][0])
    return tomllib.loads(bench_text(World(0, tip, faults), plugs, dict.fromkeys(ROLES, "1"), ""))


@pytest.mark.parametrize(
    ("fault", "key", "value"),
    [
        ("plate-scale=2", "force_plate.scale", "2040 N/V"),
        ("amplifier-gain", "force_plate.gain", 2),
        ("plate-inverted", "force_plate.inverted", True),
        ("daq-inputs-swapped", "daq.channels.photocell.input", 101),
        ("photocell-level", "photocell.blocked", "high"),
        ("check-mass-mislisted", "references.check_mass.mass", "44 kg"),
        ("sensitivity-typed=large", "tip.force_sensitivity", "2750 N/V"),
        ("gravity-typed", "site.gravity", "9.81 m/s^2"),
        ("longitude-as-latitude=-2.93", "site.latitude", "-2.93 deg"),
        ("height-typed=62m", "site.height", "62 m"),
        ("flight-typed=100%", "site.flight_height", "4.08 m"),
        ("mounting-typed=small", "tip.mounting", "x,-z,y"),
        ("lever-typed", "tip.lever", "0.3 m"),
        ("rate-typed", "tip.rate", "104 Hz"),
        ("uncertainty-understated", "references.force_plate.uncertainty", "0.2 N"),
        ("no-certificate", "references.clock", {"uncertainty": "0.005 %"}),
    ],
)
def test_a_typo_changes_its_own_table_alone(fault, key, value):
    right, found = typed(), typed(fault)
    assert [table for table in right if right[table] != found[table]] == [key.split(".")[0]]
    for part in key.split("."):
        found = found[part]
    assert found == value


def test_typos_in_columns_dates_and_witnesses():
    found = typed("accel-unit", "gyro-unit", "columns-swapped", "overdue", "no-witness")
    for part in ("acc_z [g]", "gyr_x [deg/s]", "incl_y [V], incl_x [V]"):
        assert part in found["tip"]["columns"]
    assert {listed["due"].year for listed in found["references"].values()} == {2019}
    assert not {"check_mass", "force_sensitivity", "latitude", "height"} & {
        key for table in ("references", "tip", "site") for key in found[table]
    }


@pytest.mark.parametrize("tip", ["v1", "v2"])
@pytest.mark.parametrize("kind", BENCHES)
def test_every_typo_can_be_made_on_the_benches_that_list_it(kind, tip):
    for name, blunder in BLUNDERS.items():
        if blunder.kind == TYPED and not name.startswith("weight"):
            if kind in blunder.benches and (name, tip) != ("columns-swapped", "v2"):
                assert typed(name, tip=tip, kind=kind) != typed(tip=tip, kind=kind), name
            else:
                with pytest.raises(InputError, match="no such key"):
                    typed(name, tip=tip, kind=kind)


@pytest.mark.parametrize(
    ("kind", "lacks", "by_hand"),
    [("full", set(), False), ("no-cameras", {"motion"}, False), ("hand-turned", {"motion"}, True)],
)
def test_the_named_benches_have_their_witnesses(kind, lacks, by_hand):
    with simulated_bench(kind=kind) as simulated:
        bench, setup = simulated.bench, simulated.bench_file.setup()
    assert {"motion", "servo", "force_plate"} - bench.instruments().keys() == lacks
    assert bench.servo.manual == by_hand
    assert (setup.check_mass, setup.force_sensitivity) == (40, 275)
    assert setup.gravity_by_place == pytest.approx(9.8046, abs=1e-4)


def world_with(*faults, seed=0):
    return World(seed, faults=faults, effects="off", fixture=0.0)


def spun(*faults, axis="x"):
    """The world, and the turns that the tip makes while the encoder makes ten."""
    world = world_with(*faults)
    do(world, "mount", axis=axis)
    world.rotor.move(world.clock.now(), 10 * math.tau, 6.0, 20.0, 20.0)
    return world, world.kinematics(ahead(world, 12, 500)).rate.sum(axis=0) / 500 / math.tau


@pytest.mark.parametrize(
    ("fault", "turns"),
    [("clamp-slip=2", 9.8), ("gear-ratio=5", 10.5), ("mount-reversed", -10), ("loose-clamp", 10)],
)
def test_the_tip_turns_otherwise_than_the_encoder(fault, turns):
    assert spun(fault)[1] == pytest.approx([turns, 0, 0], abs=0.001)


def test_a_loose_tip_flops_and_a_steep_rotor_stands_up():
    firm, loose, steep = (
        world.kinematics(ahead(world, 12)).rotation
        for world in (spun(*f)[0] for f in ((), ["loose-clamp=3"], ["steep-rotor=80"]))
    )
    flops = [degrees_between(a[:, 2], b[:, 2]) for a, b in zip(firm, loose, strict=True)]
    assert max(flops) == pytest.approx(3, abs=0.05)
    assert degrees_between(steep[0, :, 0], [0, 0, 1]) == pytest.approx(10)


def test_a_crooked_clamp_tilts_one_axis_and_a_crooked_tip_keeps_them_square():
    face, tip = (
        np.array([spun(fault, axis=axis)[1] / 10 for axis in "xyz"])
        for fault in ("crooked-clamp=3", "crooked-tip=3")
    )
    assert sorted(map(degrees_between, face, np.eye(3))) == pytest.approx([0, 0, 3], abs=1e-6)
    assert tip @ tip.T == pytest.approx(np.eye(3), abs=1e-4)
    assert 2.4 < max(map(degrees_between, tip, np.eye(3))) <= 3


def test_two_flags_cut_the_beam_twice_a_turn():
    world, _ = spun("two-flags=2")
    feed = DaqFeed(world, ["photocell"], 1000)
    world.clock.sleep(12)
    assert (np.diff(feed.take()[:, 0]) < -3).sum() == 20


@pytest.mark.parametrize(("fault", "turns"), [("turn-miscounted", 4), ("turn-reversed", -5)])
def test_turns_by_hand_go_wrong(fault, turns):
    world = world_with(fault)
    do(world, "turn", angle=5 * math.tau, speed=3.0)
    assert world.rotor.at(world.clock.now())[0] / math.tau == pytest.approx(turns, abs=0.03)


def test_a_skipped_mounting_leaves_the_last():
    world = world_with("mount-skipped")
    for axis in "xyz":
        do(world, "mount", axis=axis)
    assert np.array(world.mountings) == pytest.approx(np.eye(3)[[0, 2]])


@pytest.mark.parametrize(("repeats", "answer", "turns"), [
    ("accept", True, 9.8), ("mend", True, 10), ("decline", False, 9.8)
])  # fmt: skip
def test_a_habit_lasts_through_a_repeat_unless_it_is_mended(repeats, answer, turns):
    world = world_with("clamp-slip")
    hands, mount = Hands(world, repeats), Prompt("mount", "", params={"axis": "x"})
    hands.perform(mount)
    assert hands.perform(Prompt("repeat", "", "yes_no", {"attempt": 1})) is answer
    hands.perform(mount)
    world.rotor.run(world.clock.now(), 10.0, 100.0)
    assert world.kinematics(ahead(world, 2)).rate[-1, 0] == pytest.approx(turns, abs=0.01)
    assert (len(hands.offers), world.faults.fired) == (1, {"clamp-slip"})


def pressed(*faults):
    """The plate's load, and the shaft's, over the presses."""
    world = world_with(*faults)
    do(world, "load", "cue", seconds=10, peak=500)
    time = ahead(world, 11)[150:]
    return world.plate_load(time), world.kinematics(time).load


def test_blunders_in_the_presses():
    plate, shaft = pressed("crutch-leans=15")
    assert plate[shaft > 0] / shaft[shaft > 0] == pytest.approx(
        math.cos(math.radians(15)), abs=0.006
    )
    plate, shaft = pressed("foot-on-plate=15")
    assert plate - shaft == pytest.approx(15)
    assert pressed("light-press=30")[1].max() == pytest.approx(350, rel=0.06)
    assert pressed("no-tap")[1][:140].max() < 11 < 190 < pressed()[1][:140].max()


@pytest.mark.parametrize(("fault", "zero", "loaded"), [
    ("hand-on-plate", 15, 392.1), ("check-mass-skipped", 0, 0), ("check-mass-mislisted", 0, 392.1)
])  # fmt: skip
def test_the_plate_before_under_and_after_the_check_mass(fault, zero, loaded):
    world, read = world_with(fault), []
    for act in (
        lambda: None,
        lambda: do(world, "check_mass", mass=44.0),
        lambda: show(world, "force", clear_plate=True),
    ):
        act()
        world.clock.sleep(2)
        read.append(world.plate_load(ahead(world, 1)).mean())
    assert read == pytest.approx([zero, loaded, zero], abs=0.1)


@pytest.mark.parametrize(("fault", "kilograms"), [
    ("weight-mislisted=5", [0, 10, 15, 25]),
    ("hanger-left-out", [0, 12, 22, 32]),
    ("weights-scale=100", [0, 5, 10, 15]),
    ("weight-skipped", [0, 10, 10, 30]),
])  # fmt: skip
def test_the_weights_are_not_as_listed(fault, kilograms):
    world, shaft, plate = world_with(fault), [], []
    for listed in (0, 10, 20, 30):
        do(world, "weight", force=listed * G)
        shaft.append(now(world).load / G)
        plate.append(world.plate_load(ahead(world, 1)).mean() / G)
    assert [*shaft, *plate] == pytest.approx(2 * kilograms, rel=0.002)


@pytest.mark.parametrize(("fault", "true"), [
    ("protractor-offset=2", lambda read: read - 2),
    ("protractor-scale=11", lambda read: read / 1.11),
    ("protractor-sign", lambda read: -read),
    ("protractor-typo=3", lambda read: read - 3),
])  # fmt: skip
def test_the_protractor_misleads(fault, true):
    world = world_with(fault)
    read = do(world, "incline", "number", axis="y", angle=math.radians(40))
    assert math.degrees(math.asin(-now(world).rotation[2, 0])) == pytest.approx(true(read), abs=0.2)


def test_a_tilt_about_the_other_axis_with_no_reading():
    world = world_with("tilt-wrong-axis", "protractor-unread")
    assert do(world, "incline", "number", axis="y", angle=math.radians(30)) == 30
    assert now(world).rotation[2, :2] == pytest.approx([0, 0.5], abs=0.04)


def test_a_pose_that_is_wrong_once_and_always_held():
    world, errors = world_with("wrong-pose=60", "held-pose=0.5"), []
    for _ in range(2):
        do(world, "pose", up=[1, 0, 0])
        errors.append(degrees_between(now(world).rotation[2], [1, 0, 0]))
    assert errors == pytest.approx([60, 0], abs=10)
    swayed = np.linalg.norm(world.kinematics(ahead(world, 30)).rate.cumsum(0).std(0)) / 100
    assert math.degrees(swayed) == pytest.approx(0.5, rel=0.2)


def test_a_lazy_tumble_keeps_to_one_side():
    world = world_with("lazy-tumble=80")
    do(world, "tumble", seconds=30, toward=None)
    field = EARTH_FIELD @ world.kinematics(np.arange(2, 30, 0.1)).rotation
    assert np.linalg.norm(field.mean(axis=0)) > 0.6 * np.linalg.norm(EARTH_FIELD)


def test_markers_askew():
    feed = MotionFeed(world_with("markers-askew=5"))
    feed.world.clock.sleep(1)
    assert 2 * np.degrees(np.arccos(feed.take()[1]["ref_qw"])) == pytest.approx(5, abs=0.2)


def test_a_restart_moves_the_biases_at_its_step_and_the_truth_stays_with_the_calibration():
    world, means = World(faults=["power-cycle=5"], effects="off,gyro-restart"), []
    for step in ("accel", "force"):
        show(world, step)
        raw = sensed(world, 5)
        means.append(np.r_[raw.vector("acc").mean(axis=0), raw.vector("gyr").mean(axis=0)])
    moved = np.abs(means[1] - means[0])
    assert moved[:3].max() == pytest.approx(0.049, abs=0.002)
    assert 0.03 < math.degrees(moved[3:].max()) < 0.7
    assert world.truth()["gyro"]["bias"] == pytest.approx(means[0][3:], abs=2e-4)


def test_a_swapped_tip_is_another_seeds_until_the_right_one_is_put_back():
    world = world_with("tip-swapped=2@gyro", seed=3)
    show(world, "gyro")
    other = world_with(seed=5).truth()["gyro"]["bias"]
    assert sensed(world, 5).vector("gyr").mean(axis=0) == pytest.approx(other, abs=2e-4)
    assert world.truth() == world_with(seed=3).truth()
    world.mend()
    show(world, "gyro")
    own = world.truth()["gyro"]["bias"]
    assert sensed(world, 5).vector("gyr").mean(axis=0) == pytest.approx(own, abs=2e-4)


@pytest.mark.parametrize(("fault", "kelvin"), [("cold-tip=10", [-10, 0]), ("sunlight=5", [0, 5])])
def test_the_tips_temperature_is_upset(fault, kelvin):
    world = world_with(fault)
    show(world, "gyro")
    assert world.tip.climate.excess(np.array([0, 3000.0])) == pytest.approx(kelvin, abs=0.01)


def test_every_listed_size_is_accepted():
    for name, blunder in BLUNDERS.items():
        for size in blunder.sizes:
            faults = Faults(VirtualClock(), [f"{name}={size}"])
            faults.enter(blunder.step)
            assert faults.size(name) == size


@given(
    st.sampled_from(sorted(BLUNDERS)),
    st.one_of(st.floats().map(str), st.text("0123456789.,e-% ", max_size=5)),
)
def test_any_size_is_taken_as_written_or_refused_by_name(name, size):
    try:
        faults = Faults(VirtualClock(), [f"{name}={size}"])
    except InputError as error:
        assert name in str(error)  # noqa: PT017
    else:
        faults.enter(BLUNDERS[name].step)
        assert faults.size(name) == float(size.strip().rstrip("%")) != 0


def test_a_fault_that_was_never_met_says_what_it_needs():
    world = world_with("hanger-left-out", "cold-tip")
    assert world.faults.unmet() == [
        "The fault 'hanger-left-out' was never met. It needs --only weights."
    ]


def test_the_manual_lists_every_fault_and_effect():
    manual = (Path(__file__).parents[3] / "docs" / "simulator.md").read_text("utf-8")
    assert [name for name in (*FAULTS, *EFFECTS) if f"`{name}`" not in manual] == []
