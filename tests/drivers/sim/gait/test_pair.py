import numpy as np
import pytest

from tiprig.drivers.sim.gait.pair import PATTERNS, walk_pair


@pytest.mark.parametrize("name", PATTERNS)
def test_feet_and_crutches_carry_the_weight_on_average_at_the_stated_cadence(name):
    pair = walk_pair(name, 0, 9.8, 0.1, 0.02)
    time = np.arange(0, pair.duration, 0.005)
    plates, crutches = pair.plates(time), [pair.left.sample(time), pair.right.sample(time)]
    upward = sum(plates.channels.values()) + sum(c.load * c.rotation[:, 2, 2] for c in crutches)
    assert upward.mean() == pytest.approx(78 * 9.8, rel=2e-3)
    assert min(plate.min() for plate in plates.channels.values()) >= 0
    assert 120 / np.diff(pair.right.cycles.initial).mean() == pytest.approx(
        int(name[-2:]), rel=0.04
    )
    together = np.corrcoef(crutches[0].load, crutches[1].load)[0, 1]
    assert together > 0.95 if name.startswith("three") else together < -0.2
