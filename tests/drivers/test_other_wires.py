"""The serial instruments over a real pty or socket, traced, and replayed from the trace."""

import pytest

from tiprig.bench.replay import replay
from tiprig.bench.simulated import simulated_bench
from tiprig.drivers.recorder import Recorder
from tiprig.run.safety import opened


@pytest.mark.parametrize("name", ["xsens", "tip-v2"])
def test_a_tip_streams_over_a_real_port_and_its_trace_replays(name, tmp_path):
    options = {"using": [name], "without": ["servo", "daq", "motion"], "variants": False}
    trace = tmp_path / "trace"
    with simulated_bench(1, "v2", (), "loopback", trace, **options) as sim, opened(sim.bench):
        with Recorder(sim.bench, ["tip"]) as recorder:
            assert recorder.wait(20, until=lambda: len(recorder.stream("tip")) > 25)
            heard = recorder.stream("tip")
        assert sim.bench.gates.crossings() == []
    assert heard.info["lost_samples"] == 0
    assert heard["acc_z"] == pytest.approx(-9.8, abs=0.4)
    assert replay(trace) > 8
