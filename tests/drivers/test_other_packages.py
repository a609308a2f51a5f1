"""A driver from another package, installed as pip would leave it."""

import re
from pathlib import Path

import pytest

from tiprig.drivers.registry import driver_names

DOCS = Path(__file__).resolve().parents[2] / "docs" / "drivers.md"
BENCH = 'format = 1\n[site]\nlatitude = "43 deg"\nheight = "19 m"\n[gates]\n'


@pytest.fixture(autouse=True)
def package(tmp_path, monkeypatch):
    """Holds the very example that the manual gives."""
    [example] = re.findall(r"```python\n(.*?)```", DOCS.read_text("utf-8"), re.DOTALL)
    site = tmp_path / "site"
    (info := site / "lab_gates-1.0.dist-info").mkdir(parents=True)
    (site / "lab_gates.py").write_text(example)
    (info / "METADATA").write_text("Metadata-Version: 2.1\nName: lab-gates\nVersion: 1.0\n")
    (info / "entry_points.txt").write_text(
        "[tiprig.drivers]\nlab-gates = lab_gates:DRIVER\nbroken = lab_missing:DRIVER\n"
    )
    monkeypatch.syspath_prepend(site)


def check(cli, keys):
    Path("bench.toml").write_text(BENCH + keys)
    return cli("check", "--bench", "bench.toml", "--json")


def test_it_is_found_built_and_checked(cli):
    done = check(cli, 'driver = "lab-gates"\nport = "loop://"\n')
    assert "lab-gates" in driver_names()
    assert done.status == 0
    assert done.json["findings"][0]["text"] == "Lab gates (driver lab-gates)"


def test_its_settings_are_checked_like_ours(cli):
    done = check(cli, 'driver = "lab-gates"\nprot = "loop://"\n')
    assert done.status == 2
    assert "gates.prot is not a known key; did you mean 'port'?" in done.err


def test_one_that_cannot_be_imported_is_named(cli):
    done = check(cli, 'driver = "broken"\n')
    assert done.status == 2
    assert "'broken' could not be loaded from lab_missing:DRIVER" in done.err
