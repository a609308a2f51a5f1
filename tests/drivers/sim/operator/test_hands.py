import math

import numpy as np
import pytest

from tests.drivers.sim.doing import ahead, degrees_between, do, show
from tiprig.drivers.sim.world.world import World


def test_a_free_rotor_swings_heavy_side_down_unless_it_is_parked_there():
    world = World()
    world.rotor.free(0.0)
    do(world, "mount", axis="x")
    hanging, speed = world.rotor.at(world.clock.now())
    state = world.kinematics(ahead(world, 1))
    arm = state.foot[0] + 0.1 * state.rotation[0, :, 2] - [0, 0, 0.1]
    assert speed == 0
    assert degrees_between(arm, [0, 0, -1]) < 17  # the shaft's tilt, and friction
    for parked, swing in ((hanging + math.tau, 0), (hanging + 2, 2)):
        world.rotor.hold(world.clock.now())
        arrived = world.rotor.move(world.clock.now(), parked, 3.0, 10.0, 10.0)
        world.clock.sleep(world.rotor.free(arrived) - world.clock.now())
        assert parked - world.rotor.at(world.clock.now())[0] == pytest.approx(swing, abs=0.27)


def test_hands_that_come_to_a_live_rotor_are_counted():
    world, counts = World(), []
    world.rotor.hold(0.0)
    for action, params in (("pose", {"up": [1, 0, 0]}), ("mount", {"axis": "x"})) * 2:
        do(world, action, **params)
        counts.append(world.live_touches)
    world.rotor.free(world.clock.now())
    do(world, "mount", axis="y")
    assert [*counts, world.live_touches] == [0, 1, 2, 3, 3]


def test_a_free_choice_of_axis_and_way_is_used_only_when_asked_for():
    def mounted(*faults):
        world = World(faults=faults)
        for _ in range(20):
            do(world, "mount", axis="y", axes=["y", "z"])
        return {tuple(np.rint(axis)) for axis in world.mountings}

    assert mounted() == {(0, 1, 0)}
    assert mounted("any-order") == {(0, 1, 0), (0, -1, 0), (0, 0, 1), (0, 0, -1)}
    assert mounted("wrong-axis") == {(1, 0, 0), (0, 1, 0)}


def test_a_seats_error_repeats_and_turns_with_the_holder():
    world = World(0, fixture=0.01)
    for turned in (False, True):
        for clamp in range(30):
            do(world, "mount", axis="z", clamp=clamp, turned=turned)
    tilts = np.array(world.mountings)[:, :2].reshape(2, 30, 2)
    about_x, about_y, _ = np.radians(world.truth()["bench"]["fixture_deg"]["z"])
    seat = np.array([-about_y, about_x])
    assert np.linalg.norm(seat) > 0.005
    assert tilts.mean(axis=1) == pytest.approx(np.array([seat, -seat]), abs=0.003)
    assert tilts.std(axis=1) == pytest.approx(0.005, rel=0.35)


def test_one_cue_leaves_the_plate_empty_at_first_and_the_display_ends_the_presses():
    world = World()
    do(world, "mount", axis="x")
    do(world, "load", "cue", seconds=60, peak=500)
    load = world.plate_load(ahead(world, 20))
    assert load[:100].max() == 0 < 480 < load.max()
    assert (load[500:] == 0).sum() >= 30, "the crutch was never lifted clear"
    world.clock.sleep(20)
    show(world, "force", clear_plate=True)
    time = ahead(world, 50)
    assert world.plate_load(time)[0] > 0
    assert world.plate_load(time)[150:].max() == world.kinematics(time).load[150:].max() == 0
