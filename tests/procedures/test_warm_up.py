import numpy as np
import pytest

from tiprig.bench.simulated import simulated_bench
from tiprig.procedures.context import Context
from tiprig.procedures.warm_up import warm_up
from tiprig.run.safety import opened


def warmed(effects):
    """The log's sentence, the seconds spent, the kelvins left to go, and what was shown."""
    with simulated_bench(2, effects=effects, kind="no-motor") as sim, opened(sim.bench):
        shown, show, world = [], sim.bench.desk.operator.show, sim.world
        sim.bench.desk.operator.show = lambda status: (shown.append(status), show(status))
        began = world.clock.now()
        said = warm_up(Context(sim.bench, sim.bench_file.setup()))
        now = world.clock.now()
        return said, now - began, np.ptp(world.tip.climate.excess(now + np.array([0, 3e3]))), shown


@pytest.mark.parametrize("sensing", ["", "no-thermometer,accel-thermal=worst"])
def test_it_waits_for_a_warming_tip_and_shows_how_far_it_is(sensing):
    said, _, kelvins, shown = warmed(f"warm-up=5,room=off,{sensing}")
    assert said.startswith("Waited")
    assert kelvins < 1
    fractions = [status.fraction for status in shown if status.fraction is not None]
    assert fractions[0] < 0.1 < 0.7 < fractions[-1]


@pytest.mark.parametrize(("sensing", "seconds"), [("", 13), ("no-thermometer", 25)])
def test_it_goes_on_at_once_with_a_warm_tip(sensing, seconds):
    said, spent, _, _ = warmed(f"warm-up=off,room=off,{sensing}")
    assert (said, spent < seconds) == ("", True)
