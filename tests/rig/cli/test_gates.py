import pytest

from tiprig.bench.simulated import simulated_bench
from tiprig.drivers.errors import BenchFault
from tiprig.procedures.gates import time_walk


def test_the_speed_is_that_of_the_simulated_walker(cli):
    found = cli("gates", "--sim", "--seed", 2, "--distance", "800 cm", "--json").json
    with simulated_bench(2) as sim:
        sim.bench.gates.open()
        time_walk(sim.bench)
        walk = sim.world.walk[1]
    assert found["speed_m_s"] == pytest.approx(8 / (walk.passing(9) - walk.passing(1)), rel=1e-4)
    assert found["simulated"]


@pytest.mark.parametrize("distance", ["0", "-8", "8 s", "far"])
def test_a_bad_distance_is_refused(cli, distance):
    assert cli("gates", "--sim", f"--distance={distance}").status == 2


def test_gates_that_never_fire_end_at_a_deadline():
    with simulated_bench(faults=["idle-operator"]) as sim:
        sim.bench.gates.open()
        with pytest.raises(BenchFault, match="no crossing in 300 s"):
            time_walk(sim.bench)
