import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from tests.drivers.sim.doing import ahead, do, sensed, show
from tiprig.bench.simulated import simulated_bench
from tiprig.drivers.errors import InputError
from tiprig.drivers.recording import Recording
from tiprig.drivers.sim.effects import EFFECTS, LEVELS, Effects
from tiprig.drivers.sim.emulators.feed import TipFeed
from tiprig.drivers.sim.later import OPENING_REST, later_day
from tiprig.drivers.sim.world.flaws import Flaws
from tiprig.drivers.sim.world.world import World
from tiprig.procedures.capture import Capture

G = 9.80665


def test_every_effect_is_on_by_default_and_a_later_word_wins():
    assert all(0 < Effects()[name] < Effects("worst")[name] for name in EFFECTS)
    mixed = Effects(["worst", "OFF, mains-hum", "warm-up = 4,room=worst"])
    assert {n: mixed[n] for n in EFFECTS if mixed[n]} == {"mains-hum": 10, "warm-up": 4, "room": 1}


@given(st.lists(st.sampled_from([*EFFECTS, *LEVELS, *"=,-.1 ", "nan", "inf", "1e9"]), max_size=5))
def test_any_words_give_sane_sizes_or_a_named_refusal(words):
    try:
        effects = Effects("".join(words))
    except InputError as error:
        assert "xpected" in str(error)  # noqa: PT017
    else:
        assert all(0 <= effects[name] <= 10 * effect.worst for name, effect in EFFECTS.items())


def test_thermal_slopes_have_the_published_median_90th_percentile_and_worst():
    flaws = [Flaws(seed, Effects()).triads for seed in range(200)]
    for name, scale, published in (
        ("acc", 1, (0.0014, 0.005, 0.016)),
        ("gyr", 180 / math.pi, (0.006, 0.022, 0.037)),
    ):
        slopes = scale * np.abs([drawn[name].thermal for drawn in flaws])
        assert np.quantile(slopes, [0.5, 0.9, 1]) == pytest.approx(published, rel=0.15)


def test_the_tip_warms_up_and_its_biases_follow_its_thermometer():
    world = World(effects="off,warm-up=5,accel-thermal=worst,gyro-thermal=worst")
    cold = sensed(world, 5)
    world.clock.sleep(600)
    warm = sensed(world, 5)
    rise = warm["temperature"].mean() - cold["temperature"].mean()
    assert rise == pytest.approx(4.9, abs=0.1)
    moved = {p: np.abs(warm.vector(p).mean(0) - cold.vector(p).mean(0)) for p in ("acc", "gyr")}
    assert moved["acc"] / rise == pytest.approx(0.016, rel=0.03)
    assert np.degrees(moved["gyr"]) / rise == pytest.approx(0.037, rel=0.15)


def test_the_room_swings():
    kelvin = World(effects="off,room").tip.climate.excess(np.arange(2400.0))
    assert (kelvin.min(), kelvin.max()) == pytest.approx((-0.5, 0.5), abs=0.001)


@pytest.mark.parametrize(
    ("options", "cold"),
    [({}, True), ({"speed": 5}, False), ({"speed": 5, "effects": "warm-up"}, True)],
)
def test_a_paced_bench_starts_warm_unless_the_warm_up_is_named(options, cold):
    with simulated_bench(**options) as simulated:
        assert (simulated.world.tip.climate.excess(np.zeros(1))[0] < -2) == cold


@pytest.mark.parametrize("effects", ["", "no-thermometer"])
def test_a_tip_may_have_no_thermometer(effects):
    with simulated_bench(effects=effects) as simulated:
        assert simulated.bench.tip.units.get("temperature") == (None if effects else "degC")


def test_hum_is_of_either_mains():
    found = set()
    for seed in range(6):
        world = World(seed, effects="off,mains-hum")
        time = ahead(world, 1, 1000)
        for volts in world.tip.analog(["force", "incl_y"], time, world.kinematics(time)).values():
            spectrum = np.abs(np.fft.rfft(volts - volts.mean())) / 500
            assert spectrum.max() == pytest.approx(0.010, rel=0.05)
            found.add(spectrum.argmax())
    assert found == {50, 60}


def spinning(effects, by_hand=False):
    world = World(1, effects=effects)
    do(world, "mount", axis="x")
    world.rotor.ramp(world.clock.now(), [(0.2, math.radians(250))], driven=not by_hand)
    world.clock.sleep(1)
    return world


def test_the_motor_cogs_and_shakes_and_a_hand_does_not():
    smooth, shaken, cogged, turned = (
        world.kinematics(ahead(world, 2, 2000))
        for world in (*map(spinning, ("off", "off,vibration", "off,cogging")), spinning("", True))
    )
    shaking = np.linalg.norm(shaken.specific_force - smooth.specific_force, axis=1)
    assert shaking.max() == pytest.approx(0.1 * G, rel=0.01)
    assert np.ptp(cogged.rate[:, 0]) / math.radians(250) == pytest.approx(0.1, rel=0.02)
    assert turned.specific_force == pytest.approx(smooth.specific_force)


def test_a_cogging_rotor_arrives_exactly_and_its_speed_is_its_angles_derivative():
    rotor = World(effects="worst").rotor
    end = rotor.move(0.0, 5.0, 2.0, 4.0, 4.0)
    time = np.arange(0, end + 0.5, 1e-4)
    angle, speed, _ = rotor.states(time)
    assert angle[-1] == pytest.approx(5.0, abs=1e-9)
    assert np.abs(np.gradient(angle, time) - speed).max() < 0.001


def test_the_gyroscope_bends_and_feels_gravity():
    ideal, bent, feeling = (
        np.degrees(sensed(spinning(effects), 0.2).vector("gyr"))
        for effects in ("off", "off,gyro-nonlinearity", "off,g-sensitivity")
    )
    # At half its range, a quarter of 0.2% of 500 °/s.
    assert 0.25 / 8 < np.abs(bent - ideal).mean(axis=0).max() < 0.25 * 2
    assert 0.02 < np.abs(feeling - ideal).max() < 0.17


def test_samples_come_late_by_the_links_delay():
    feed = TipFeed(World(effects="link-delay=worst"))
    feed.world.clock.sleep(1)
    assert feed.due()[1][-1] == pytest.approx(0.795, abs=0.0051)


def test_the_true_bias_leaves_out_the_warm_up_and_rejected_captures():
    world = World(effects="off,warm-up,accel-thermal=worst")
    show(world, "accel")
    sensed(world, 4)
    show(world, "accel", warming=True)
    sensed(world, 20)
    captures = []
    for rejected in ("It moved.", ""):
        world.clock.sleep(100)
        show(world, "accel")
        info = {"host_start": world.clock.now(), "host_seconds": 5.0}
        raw = sensed(world, 5)
        tip = Recording(raw.time, raw.channels, raw.units, info)
        captures.append(Capture({"tip": tip}, step="accel", rejected=rejected))
    read = [capture.streams["tip"].vector("acc").mean(axis=0) for capture in captures]
    for truth, mean in ((world.truth(), np.mean(read, 0)), (world.truth(captures), read[1])):
        force = truth["accel"]["matrix"] @ (mean - truth["accel"]["bias"])
        assert world.tip.mounting @ force == pytest.approx([0, 0, 9.804], abs=0.0015)


def later_errors(world, **when):
    """Of the first day's true coefficients, by channel."""
    day, truth = later_day(world, **when), world.truth()
    found = {}
    for step, prefix in (("accel", "acc"), ("gyro", "gyr"), ("mag", "mag")):
        read = (day.raw.vector(prefix) - truth[step]["bias"]) @ np.transpose(truth[step]["matrix"])
        found |= {f"{prefix}_{axis}": read[:, n] for n, axis in enumerate("xyz")}
    found["force"] = np.interp(day.raw["force"], truth["force"]["knots"], truth["force"]["forces"])
    for axis, true in truth["inclinometer"].items():
        sine = np.clip((day.raw[f"incl_{axis}"] - true["offset"]) / true["sensitivity"], -1, 1)
        found[f"incl_{axis}"] = np.arcsin(sine) - math.radians(true["mounting"])
    return day, {name: found[name] - true for name, true in day.true.items()}


def test_with_no_effects_a_later_day_is_read_to_within_noise():
    day, errors = later_errors(World(2, effects="off", friction=0.0))
    noise = {"acc": 0.007, "gyr": 0.001, "mag": 0.4, "force": 1.5, "incl": 0.0006}
    assert len(errors) == 12
    for name, error in errors.items():
        assert 0 < np.nanmedian(np.abs(error)) < noise[name.partition("_")[0]], name
    assert day.resting[day.raw.time < OPENING_REST].all()
    assert 0.2 < day.resting.mean() < 0.7


def test_a_later_day_is_warmer_and_follows_a_restart():
    world = World(effects="off,accel-thermal=worst")
    (usual, _), (hot, errors) = (later_errors(world, warmer=kelvin) for kelvin in (0.0, 8.0))
    assert hot.raw["temperature"] - usual.raw["temperature"] == pytest.approx(8.0)
    assert abs(errors["acc_x"].mean()) == pytest.approx(8 * 0.016, rel=0.1)
    days = [World(day=day) for day in range(1, 41)]
    truths = [world.truth() for world in days]
    for step, key, deviation in (
        ("accel", "bias", 0.002 * G),
        ("gyro", "bias", math.radians(0.2)),
        ("gyro", "gains", 0.001),
    ):
        moved = np.array([truth[step][key] for truth in truths]) - World().truth()[step][key]
        assert np.sqrt(np.mean(moved**2)) == pytest.approx(deviation, rel=0.2)
    assert 15 < np.ptp([world.tip.climate.warmer for world in days]) < 20


def test_the_command_lists_every_effect(cli):
    assert set(EFFECTS) < set(cli("sim", "effects").out.split())
