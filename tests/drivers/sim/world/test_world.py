import math

import numpy as np
import pytest
from scipy.spatial.transform import Rotation

from tests.drivers.sim.doing import degrees_between, do, hands_of, now
from tiprig.bench.simulated import simulated_bench
from tiprig.drivers.operator import Status
from tiprig.drivers.sim.emulators.feed import TipFeed
from tiprig.drivers.sim.faults import FAULTS
from tiprig.drivers.sim.operator.desk import SimulatedOperator
from tiprig.drivers.sim.world.references import References
from tiprig.drivers.sim.world.tip import EARTH_FIELD
from tiprig.drivers.sim.world.world import World

DAY = [
    ("pose", {"up": [0, 0, -1]}),
    ("pose", {"up": [1, 1, 0]}),
    ("mount", {"axis": "x"}),
    ("turn", {"angle": 7.0, "speed": 2.0}),
    ("mount", {"axis": "y", "level": True}),
    ("incline", {"axis": "x", "angle": -0.5}),
    ("tumble", {"seconds": 6, "toward": None}),
    ("stairs", {"height": 2.04}),
    ("clear_plate", {}),
    ("weight", {"force": 100.0}),
    ("wave", {"seconds": 8, "ready": True}),
]


@pytest.mark.parametrize("seed", range(3))
def test_rate_and_specific_force_are_the_derivatives_of_one_unbroken_motion(seed):
    world = World(seed)
    for action, params in DAY:
        do(world, action, **params)
    step = 0.002
    state = world.kinematics(np.arange(0, world.clock.now(), step))
    turns = Rotation.from_matrix(state.rotation)
    rates = (turns[:-1].inv() * turns[1:]).as_rotvec() / step
    assert np.abs(rates - (state.rate[:-1] + state.rate[1:]) / 2).max() < 0.005
    sensor = state.foot + 0.1 * state.rotation[:, :, 2]
    pushed = np.diff(sensor, 2, axis=0) / step**2 + [0, 0, world.references.gravity]
    errors = np.abs(turns[1:-1].apply(pushed, inverse=True) - state.specific_force[1:-1])
    assert np.quantile(errors, 0.999) < 0.003
    assert errors.max() < 0.1  # where the rotor's acceleration steps


def test_poses_are_a_few_degrees_off_and_the_protractor_a_few_hundredths():
    world, poses, readings = World(), [], []
    for up in np.random.default_rng(0).normal(size=(40, 3)):
        do(world, "pose", up=up)
        poses.append(degrees_between(now(world).rotation[2], up))
        typed = do(world, "incline", "number", axis="y", angle=0.4)
        readings.append(typed - Rotation.from_matrix(now(world).rotation).as_euler("ZYX", True)[1])
    assert 3 < np.mean(poses) < 5
    assert 0.03 < np.std(readings) < 0.06


@pytest.mark.parametrize("crooked", [0.1, 1.0])
def test_the_fixture_is_as_crooked_as_its_bench_file_says(crooked):
    tilts = []
    for seed in range(60):
        world = World(seed, fixture=math.radians(crooked))
        do(world, "mount", axis="z")
        world.rotor.run(world.clock.now(), 2.0, 100.0)
        state = world.kinematics(world.clock.now() + np.array([1.0]))
        tilts += list(np.degrees(state.rate[0, :2] / state.rate[0, 2]))
        assert 7 < 90 - degrees_between(state.rotation[0] @ state.rate[0], [0, 0, 1]) < 13
    assert np.std(tilts) == pytest.approx(crooked, rel=0.2)
    assert world.references.stated["fixture"] == f"{2 * crooked:g} deg"


def test_the_stated_uncertainties_hold_the_references_errors_95_times_in_100():
    with simulated_bench() as simulated:
        setup = simulated.bench_file.setup()
    stated = {name: listed.uncertainty for name, listed in setup.references.items()}
    ratios = [
        [
            (drawn.gravity - setup.gravity) / setup.gravity_uncertainty,
            drawn.daq_clock / stated["clock"],
            drawn.protractor / stated["protractor"],
            drawn.weights / stated["weights"],
            drawn.stairs * setup.flight_height / stated["stairs"],
            Rotation.from_matrix(drawn.markers).as_rotvec()[0] / stated["markers"],
            drawn.encoder[0] * math.sin(1 + drawn.encoder[1]) / stated["encoder"],
            *drawn.plate_error(np.array([100.0, 500.0])) / stated["force_plate"],
        ]
        for drawn in (References(seed, 0.001) for seed in range(1000))
    ]
    assert np.mean(np.abs(ratios) < 1, axis=0) == pytest.approx(0.954, abs=0.022)


def test_hand_loading_starts_with_a_tap_and_ends_when_the_plate_is_cleared():
    world = World()
    do(world, "load", ready=True)
    do(world, "load", "cue", seconds=30, peak=500)
    load = world.plate_load(world.clock.now() + np.arange(0, 31, 0.01))
    assert 200 < load[:130].max() < 310
    assert load[130:175].max() < 11
    assert 480 < load.max() < 530
    assert np.histogram(load, 10, (0, 500))[0].min() > 50
    assert load[3001:].max() == 0
    world.clock.sleep(10)
    do(world, "clear_plate")
    assert world.plate_load(world.clock.now() + np.arange(20.0)).max() == 0


def test_a_tumble_covers_the_sphere_or_goes_where_it_is_told():
    world = World()
    do(world, "tumble", seconds=30, toward=None)
    field = EARTH_FIELD @ world.kinematics(np.arange(0, 30, 0.1)).rotation
    assert len(np.unique(field > 0, axis=0)) == 8
    do(world, "tumble", seconds=5, toward=[0, 1, 0])
    assert degrees_between(EARTH_FIELD @ now(world).rotation, [0, 1, 0]) < 45


def test_a_walk_starts_at_its_cue_once_the_crutch_is_ready():
    world, params = World(), {"scenario": "corridor", "seconds": 12}
    do(world, "walk", ready=True, **params)
    ready, start = world.clock.now(), now(world)
    do(world, "walk", "cue", **params)
    assert world.clock.now() == world.walk[0] == ready
    assert now(world).rotation == pytest.approx(start.rotation)
    assert np.linalg.norm(world.place(ready + 12).foot - start.foot) > 2


def test_the_operator_repeats_a_capture_twice_and_no_more():
    answers = [do(World(), "repeat", "yes_no", capture="c", attempt=n) for n in (1, 2, 3)]
    assert answers == [True, True, False]


def test_a_fault_waits_for_its_step_and_a_mishap_happens_once():
    world, axes = World(faults=["wrong-axis@gyro"]), []
    for step in ("accel", "gyro_hand", "gyro_hand"):
        SimulatedOperator(hands_of(world)).show(Status(step, ""))
        do(world, "mount", axis="x")
        axes.append(np.abs(now(world).rotation[0]).argmax())
    assert axes == [0, 1, 0]


@pytest.mark.parametrize(
    ("fault", "samples", "stamped"),
    [([], 1000, 10), (["wrong-rate"], 500, 10), (["wrong-clock"], 1040, 10.4)],
)
def test_the_tip_keeps_its_own_time(fault, samples, stamped):
    feed = TipFeed(World(faults=fault, effects="off"))
    feed.world.clock.sleep(10)
    _, recording = feed.take()
    assert (len(recording), recording.duration) == pytest.approx((samples, stamped), rel=0.003)


def test_the_tips_clock_is_off_by_its_hidden_error():
    feed = TipFeed(World(2))
    feed.world.clock.sleep(50)
    _, true, stamped = feed.due()
    error = feed.world.truth()["bench"]["tip_clock_error"]
    assert 1e-6 < abs(error) < 1e-4
    assert np.ptp(stamped) / np.ptp(true) - 1 == pytest.approx(error, rel=1e-3)


def test_every_fault_is_listed(cli):
    assert set(FAULTS) < set(cli("sim", "faults").out.split())
