import platformdirs
import pytest

from tests.reports.runs import full_run
from tiprig.reports.store import artefact
from tiprig.reports.store.folders import artefact_path


@pytest.fixture
def store(tmp_path, monkeypatch):
    monkeypatch.setattr(platformdirs, "user_cache_path", lambda name: tmp_path / "cache")
    return tmp_path / "store"


@pytest.fixture
def add(store):
    def save(name, day="2025-01-01", **changes):
        time = day if "T" in day else f"{day}T12:00:00+00:00"
        run = full_run(id=name, started=time, finished=time, captures=[], **changes)
        artefact.write_artefact(run, artefact_path(store, run))
        return artefact_path(store, run)

    return save
