from dataclasses import replace

import numpy as np
import pytest
from scipy.spatial.transform import Rotation

from tests.procedures.estimators import public
from tests.procedures.estimators.walks import case
from tiprig.drivers.errors import InputError
from tiprig.drivers.sim.gait import SCENARIOS, walk, wave
from tiprig.drivers.sim.gait.foot import IDEAL, Foot

G, LEVER, RADIUS = 9.8, 0.12, 0.025
STEP = 0.001


def walked(scenario, seed=1, seconds=None):
    return walk(scenario, seed, G, LEVER, RADIUS, seconds)


@pytest.mark.parametrize("name", [*SCENARIOS, "wave"])
def test_rates_and_accelerations_are_the_derivatives_of_the_pose(name):
    motion = wave(1, G, LEVER, 10) if name == "wave" else walked(name, seconds=16)
    state = motion.sample(np.arange(0, motion.duration, STEP))
    turns = Rotation.from_matrix(state.rotation, assume_valid=True)
    rate = (turns[:-1].inv() * turns[1:]).as_rotvec() / STEP
    assert np.abs(rate - (state.rate[1:] + state.rate[:-1]) / 2).max() < 2e-3
    acceleration = turns.apply(state.specific_force) - [0, 0, G]
    velocity = np.diff(state.foot + LEVER * state.rotation[:, :, 2], axis=0) / STEP
    assert np.abs(np.cumsum(acceleration, axis=0)[:-1] * STEP - velocity).max() < 5e-3


def shod(name, foot):
    return walked(replace(SCENARIOS[name], gait=replace(SCENARIOS[name].gait, foot=foot)))


def test_the_foot_slips_squashes_and_sticks_by_what_it_is_given():
    ideal, real = (shod("corridor", foot) for foot in (IDEAL, Foot(0.003, 2e-5, 0, 0, 0.2)))
    cycles = real.cycles
    time = np.linspace(cycles.initial, cycles.terminal, 51)
    moved = (real.sample(time.ravel()).foot - ideal.sample(time.ravel()).foot).reshape(51, -1, 3)
    assert (moved[-1] - moved[0])[:, :2].std() == pytest.approx(0.003, rel=0.25)
    assert -moved[:, :, 2].min(axis=0) == pytest.approx(2e-5 * cycles.peak_load, rel=0.01)
    stuck = real.sample(cycles.terminal[:-1] + 0.2).stuck
    assert np.mean(stuck / cycles.peak_load[:-1]) == pytest.approx(0.2, rel=0.25)


def test_the_shaft_shakes_as_those_of_real_crutches_do(data):
    real = [public.stance_unrest(public.crutch_imu(data, name)[0]) for name in public.SWINGS]
    simulated = public.stance_unrest(case("corridor", rate=30, seconds=25).recording)
    assert np.all(simulated > 0.7 * np.min(real, axis=0))
    assert np.all(simulated < 1.3 * np.max(real, axis=0))


def test_an_ideal_foot_rolls_on_the_floor_without_slipping():
    motion = shod("circle", IDEAL)
    time = np.linspace(motion.cycles.initial + 0.35, motion.cycles.terminal - 0.01, 20).ravel()
    now, then = motion.sample(time), motion.sample(time + 1e-5)
    centre, later = now.foot, then.foot
    spin = np.einsum("nij,nj->ni", now.rotation, now.rate)
    assert np.abs(later - centre).max() / 1e-5 > 0.005
    assert np.abs((later - centre) / 1e-5 + np.cross(spin, [0, 0, -RADIUS])).max() < 1e-4
    assert centre[:, 2] == pytest.approx(0, abs=1e-6)


def test_the_tap_is_the_hardest_jolt_and_the_ends_are_at_rest():
    motion = walked("out-and-back")
    time = np.arange(-1, motion.duration + 1, STEP)
    state = motion.sample(time)
    jolt = np.linalg.norm(state.specific_force, axis=1)
    assert time[jolt.argmax()] == pytest.approx(motion.tap, abs=0.02)
    assert jolt[time > motion.start].max() > 2 * G
    assert jolt[(time < 1) | (time > motion.duration - 1)] == pytest.approx(G)
    assert not state.load[~state.contact].any()


def test_out_and_back_turns_about_and_marks_those_cycles():
    cycles = walked("out-and-back").cycles
    assert np.degrees(cycles.heading[-1] - cycles.heading[0]) == pytest.approx(180, abs=12)
    assert list(np.flatnonzero(cycles.turning)) == [4, 5, 6, 7]


@pytest.mark.parametrize(
    ("number", "speed", "cycle", "peak", "mean", "initial", "terminal"),
    [  # Thesis, table 3.4
        (1, 0.695, 1.48, 14.0, 8.4, -16.37, 4.91),
        (2, 0.646, 1.53, 13.7, 8.2, -21.02, -3.33),
        (3, 0.523, 1.94, 27.6, 20.4, -16.02, 3.17),
        (4, 0.147, 2.25, 45.1, 27.3, -14.52, -3.89),
    ],
)
def test_patients_walk_as_published(number, speed, cycle, peak, mean, initial, terminal):
    motion = walked(f"patient-{number}", seconds=200)
    cycles, percent = motion.cycles, motion.scenario.gait.body_mass * G / 100
    stances = motion.sample(np.linspace(cycles.initial, cycles.terminal, 50).ravel())
    pitch = -np.degrees(np.arcsin(stances.rotation[:, 2, 0])).reshape(50, -1)
    assert 20 / (motion.passing(21) - motion.passing(1)) == pytest.approx(speed, rel=0.06)
    assert np.diff(cycles.initial).mean() == pytest.approx(cycle, rel=0.03)
    assert cycles.peak_load.mean() / percent == pytest.approx(peak, rel=0.03)
    assert stances.load.mean() / percent == pytest.approx(mean, rel=0.05)
    assert pitch[[0, -1]].mean(axis=1) == pytest.approx([initial, terminal], abs=0.5)


def test_a_second_crutch_keeps_the_beat_half_a_cycle_later():
    base = SCENARIOS["corridor"]
    left = replace(base, gait=replace(base.gait, side="left", phase=0.5))
    one, other = walked(base).cycles.terminal, walked(left).cycles.terminal
    assert other[:-1] == pytest.approx((one[:-1] + one[1:]) / 2)


def test_length_seed_and_name():
    motion = walked("zigzag", seconds=61)
    assert motion.duration == 61
    assert 56 < motion.cycles.terminal[-1] < 59
    assert walked("zigzag").distance == walked("zigzag").distance != walked("zigzag", 2).distance
    with pytest.raises(InputError, match="out-and-back"):
        walked("stroll")
