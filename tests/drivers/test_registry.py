import subprocess
import sys

import pytest

from tiprig.bench.file import build_bench, parse_bench
from tiprig.drivers.bench import ROLES
from tiprig.drivers.errors import InputError
from tiprig.drivers.registry import BUILT_IN, find_driver

PACKAGE = """
from tiprig.drivers.registry import Driver
from tiprig.drivers.settings import Radians, Settings

class LevelSettings(Settings):
    zero: Radians

DRIVER = Driver("protractor", LevelSettings, lambda settings, wiring: ("level", settings.zero))
"""
POINTS = """[tiprig.drivers]
level = lab_level:DRIVER
akd = lab_level:DRIVER
broken = lab_level_missing:DRIVER
not-a-driver = lab_level:LevelSettings
"""
SITE = 'format = 1\n[site]\nlatitude = "43 deg"\nheight = "20 m"\n'


@pytest.fixture
def installed(tmp_path, monkeypatch):
    (tmp_path / "lab_level.py").write_text(PACKAGE)
    (info := tmp_path / "lab_level-1.dist-info").mkdir()
    (info / "METADATA").write_text("Metadata-Version: 2.1\nName: lab-level\nVersion: 1\n")
    (info / "entry_points.txt").write_text(POINTS)
    monkeypatch.syspath_prepend(tmp_path)


def test_another_package_adds_a_driver_but_replaces_none(installed):
    bench = build_bench(parse_bench(f'{SITE}[protractor]\ndriver = "level"\nzero = "0.5 rad"'))
    assert bench.protractor == ("level", 0.5)
    assert find_driver("akd", "servo").role == "servo"


@pytest.mark.parametrize(
    ("name", "cause"),
    [
        ("levle", "did you mean 'level'"),
        ("broken", "could not be loaded from lab_level_missing"),
        ("not-a-driver", "does not name a tiprig Driver"),
        ("bertec", r"is for \[force_plate\]"),
    ],
)
def test_a_driver_that_cannot_serve_is_named(installed, name, cause):
    with pytest.raises(InputError, match=cause):
        find_driver(name, "protractor")


@pytest.mark.parametrize("name", BUILT_IN)
def test_each_built_in_driver_has_one_role_and_describes_its_keys(name):
    found = []
    for role in ROLES:
        try:
            found.append(find_driver(name, role))
        except InputError as error:
            assert "is for" in str(error)  # noqa: PT017
    (driver,) = found
    assert all(field.description for field in driver.settings.model_fields.values())


def test_only_the_named_driver_is_imported():
    code = (
        "import sys; from tiprig.drivers.registry import find_driver; find_driver('akd', 'servo');"
        "print([m for m in sys.modules if any(w in m for w in ('visa', 'bleak', 'nidaq', '.sim'))])"
    )
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == "[]"
