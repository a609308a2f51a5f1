import subprocess
import sys
from types import SimpleNamespace

import pytest

from tiprig.bench.lock import hold
from tiprig.drivers.errors import BenchFault

HOLDER = """
import sys, types
from tiprig.bench.lock import hold
with hold(types.SimpleNamespace(addresses=[sys.argv[1]])):
    print("held", flush=True)
    sys.stdin.read()
"""


def test_a_shared_instrument_is_refused_until_its_holder_dies(tmp_path):
    port, other = str(tmp_path / "port"), str(tmp_path / "other")
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE}
    with subprocess.Popen([sys.executable, "-c", HOLDER, port], **pipes) as holder:
        assert holder.stdout.readline().strip() == b"held"
        both = SimpleNamespace(addresses=[other, port])
        with pytest.raises(BenchFault, match="in use"), hold(both):
            pytest.fail("two runs hold one bench")
        with hold(SimpleNamespace(addresses=[other])):
            pass
        holder.kill()
    with hold(both):
        pass
