import os
import shutil
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

from tests.procedures.estimators.walks import case
from tiprig.procedures.estimators import compiled

ROOT = Path(__file__).resolve().parents[3]


def python(code, folder=ROOT, **variables):
    environment = {k: v for k, v in os.environ.items() if k != "NUMBA_CACHE_DIR"} | variables
    done = subprocess.run(
        [sys.executable, "-c", code], cwd=folder, env=environment, capture_output=True, text=True
    )
    assert done.returncode == 0, done.stderr
    return done.stdout.strip()


@pytest.mark.parametrize("method", ["contact", "cahrs"])
def test_compiled_and_plain_loops_agree(method, monkeypatch):
    trial, found = case(), []
    for patience in (np.inf, 0):
        monkeypatch.setattr(compiled, "PATIENCE", patience)
        found.append(trial.estimate(method))
    assert np.abs(found[0].quaternion - found[1].quaternion).max() < 1e-9
    assert np.abs(found[0].position - found[1].position).max() < 1e-7


def test_a_short_walk_never_loads_numba():
    code = """
import sys
from tests.procedures.estimators.walks import case
from tiprig.procedures.estimators import METHODS
trial = case()
for method in METHODS[:7]:
    trial.estimate(method)
print("numba" in sys.modules)"""
    assert python(code) == "False"


@pytest.mark.skipif(sys.platform != "linux", reason="moves the cache with XDG_CACHE_HOME")
def test_code_is_cached_though_the_install_folder_takes_no_files(tmp_path):
    shutil.copy(ROOT / "procedures/estimators/gait/footfall.py", tmp_path / "installed.py")
    (tmp_path / "__pycache__").write_text("a file, where even root cannot make a folder")
    code = """
import numpy as np
from installed import strapdown
strapdown.compiled(np.zeros(3), np.zeros((3, 3)))
print(len(strapdown.compiled.stats.cache_hits))"""
    home = str(tmp_path / "cache")
    assert [python(code, tmp_path, XDG_CACHE_HOME=home) for _ in range(2)] == ["0", "1"]
