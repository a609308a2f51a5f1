import math

import numpy as np
import pytest
from scipy.spatial.transform import Rotation

from tiprig.bench.fixture import measure_fixture
from tiprig.bench.simulated import simulated_bench
from tiprig.drivers.errors import BadCapture
from tiprig.procedures.auto import fixture

HALF_TURN = np.diag([-1.0, -1.0, 1.0])


def tilted(deviation, rng, count=None):
    return Rotation.from_rotvec(rng.normal(0, math.radians(deviation), (count, 3) if count else 3))


def holder_axes(rng, seat=0.0, again=0.0, clamp=0.0, clampings=4):
    """Spin axes of a made-up holder, as a sensor that is itself askew sees them."""
    seats, sensor, axes = tilted(seat, rng, 3).apply(np.eye(3)), tilted(2, rng), []
    for number in range(clampings):
        own = tilted(clamp, rng).apply(tilted(again, rng, 3).apply(seats))
        axes.append(sensor.apply(HALF_TURN @ own @ HALF_TURN if number % 2 else own))
    return np.array(axes)


def test_it_finds_the_hidden_tilts_of_the_simulated_holder():
    with simulated_bench(2, fixture=math.radians(0.3)) as sim:
        found = measure_fixture(sim.bench, sim.bench_file)
    true = np.reshape(sim.world.mountings, (4, 3, 3))
    true = np.degrees(true * np.sign(np.diagonal(true, axis1=1, axis2=2))[..., None])
    assert found.reversal["z"] == pytest.approx(
        np.linalg.norm(true[::2, 2].mean(axis=0) - true[1::2, 2].mean(axis=0)) / 2, abs=0.01
    )
    assert found.out_of_square["xy"] == pytest.approx(
        abs(np.mean(true[:, 0, 1] + true[:, 1, 0])), abs=0.01
    )
    assert found.tilt == pytest.approx(np.sqrt(np.mean(true[:, ~np.eye(3, dtype=bool)] ** 2)), 0.25)
    assert sim.world.live_touches == 0


@pytest.mark.parametrize("sizes", [{"seat": 0.1}, {"again": 0.1}, {"clamp": 0.1}])
def test_the_uncertainty_covers_the_frame_of_a_later_calibration(sizes):
    """Whichever the cause, and though a calibration divides the listed figure by √2."""
    rng, held, stated = np.random.default_rng(0), [], []
    for _ in range(60):
        *measured, later = holder_axes(rng, clampings=41, **sizes)
        found = fixture.analyse(np.array(measured[:4]))
        turn = Rotation.align_vectors(later, np.mean(measured, axis=0))[0].as_rotvec(degrees=True)
        held += list(np.abs(turn) < found.uncertainty / math.sqrt(2))
        stated.append(found.uncertainty)
    assert np.mean(held) > 0.9
    assert 0.17 < np.median(stated) < 0.35


def test_a_seat_that_is_always_off_shows_only_by_reversal():
    found = fixture.analyse(holder_axes(np.random.default_rng(1), seat=0.2))
    assert found.repeatability < 1e-6 < 0.05 < max(found.reversal.values())


def test_a_reversal_that_was_left_out_is_refused():
    with simulated_bench(repeats="decline") as sim:
        ask = sim.bench.desk.operator.ask

        def lazily(prompt, idle):
            prompt.params["turned"] = True
            return ask(prompt, idle)

        sim.bench.desk.operator.ask = lazily
        with pytest.raises(BadCapture, match="wrong way round"):
            measure_fixture(sim.bench, sim.bench_file)


def test_the_command_refuses_an_odd_number_of_clampings(cli):
    refused = cli("fixture", "--sim", "--clampings", 5)
    assert (refused.status, "even number" in refused.err) == (2, True)
