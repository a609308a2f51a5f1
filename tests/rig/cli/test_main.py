import sys
from importlib.metadata import version
from pathlib import Path
from types import SimpleNamespace

import pytest

import tiprig.cli
from tiprig.cli import _build, _expanded


def test_a_missing_library_is_named(cli, monkeypatch):
    monkeypatch.setitem(sys.modules, "tiprig.reports.store.index", None)
    outcome = cli("verify", "a.h5")
    assert (outcome.status, "pip install" in outcome.err) == (2, True)


def test_the_version(cli):
    outcome = cli("--version")
    assert (outcome.status, outcome.out) == (0, f"tiprig {version('tiprig')}\n")


@pytest.mark.parametrize(
    ("typed", "meant"),
    [
        ("fit force --json a*.csv none*.csv", "fit force --json a[1].csv a[2].csv none*.csv"),
        (
            "fit force a[1].* --reference a*",
            "fit force a[1].csv --reference a[1].csv --reference a[2].csv",
        ),
        ("calibrate --note * --bench *.toml", "calibrate --note * --bench b.toml"),
        ("report T1 --out *.toml", "report T1 --out *.toml"),
    ],
)
def test_wildcards_stand_for_files_and_never_for_text(typed, meant, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for name in ("a[2].csv", "a[1].csv", "b.toml"):
        Path(name).touch()
    words = typed.split()
    assert list(_expanded(_build(words[:1]), words)) == meant.split()


def test_only_windows_expands_them(cli, monkeypatch):
    Path("a.h5").touch()
    real = tiprig.cli.sys
    for platform, said in (("linux", "*.h5 does not exist"), ("win32", "a.h5 is empty")):
        stand_in = SimpleNamespace(platform=platform, stdout=real.stdout, stderr=real.stderr)
        monkeypatch.setattr(tiprig.cli, "sys", stand_in)
        assert said in cli("verify", "*.h5").err
