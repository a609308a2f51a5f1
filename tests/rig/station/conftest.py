import shutil
import threading
from contextlib import ExitStack, contextmanager

import pytest

from tiprig.bench.choice import BenchChoice
from tiprig.run.runner import Request
from tiprig.station.controls import Station
from tiprig.station.server import StationServer


@pytest.fixture
def serve(tmp_path, monkeypatch):
    """Starts a station on the simulated bench, on a free loopback port.

    A browser on a busy computer can fall silent for seconds, so this station is patient.
    """
    monkeypatch.setattr("tiprig.station.operator.PAGE_LOST_AFTER", 600)
    worlds = []

    class Watched(BenchChoice):
        @contextmanager
        def build(self, *arguments):
            with super().build(*arguments) as built:
                worlds.append(built.world)
                yield built

    with ExitStack() as stack:

        def start(only=(), speed=None, faults=(), seed=None, limits=""):
            choice = Watched(sim=True, faults=faults, seed=seed, effects=["warm-up=off"])
            request = Request(
                "", tmp_path / "store", only=only, limits=limits, simulation=choice.simulation
            )
            station = Station(choice, request, speed)
            server = stack.enter_context(StationServer(station, 0))
            server.worlds = worlds
            threading.Thread(target=server.serve_forever, args=[0.05], daemon=True).start()
            stack.callback(server.shutdown)
            stack.callback(station.shut_down, "The test ended.")
            return server

        yield start


@pytest.fixture
def page():
    """A page in Chromium at laptop size. A script error on it fails the test."""
    playwright = pytest.importorskip("playwright.sync_api")
    chromium = next(
        filter(None, map(shutil.which, ("chromium", "chromium-browser", "google-chrome"))), None
    )
    if chromium is None:
        pytest.skip("Chromium is not on the PATH")
    with playwright.sync_playwright() as driver:
        browser = driver.chromium.launch(executable_path=chromium)
        made, errors = browser.new_context(viewport={"width": 1366, "height": 680}).new_page(), []
        made.set_default_timeout(90_000)
        made.on("pageerror", errors.append)
        yield made
        browser.close()
    assert errors == []
