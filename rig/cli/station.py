"""`tiprig station`."""

from typing import Annotated

import typer

from tiprig.cli import bench_options as options
from tiprig.drivers.errors import InputError, StopNotConfirmed
from tiprig.reports.store.folders import DEFAULT_STORE


@options.names_a_bench("tip", "seed", "fault", "effects", "sim_bench", "using")
def command(
    choice: "options.BenchChoice",
    store: options.StoreOption = DEFAULT_STORE,
    limits: options.LimitsOption = None,
    only: options.OnlyOption = "",
    port: Annotated[int, typer.Option(min=0, max=65535, help="0 picks a free one.")] = 8417,
    browser: Annotated[bool, typer.Option(help="Open the page in a browser.")] = True,
    speed: options.SpeedOption = None,
) -> None:
    """Serve the technician's page, on this computer only. With --sim, --speed is 5 by default."""
    import threading
    import time
    import webbrowser

    from tiprig.procedures import catalogue
    from tiprig.run.limits import parse, read_text
    from tiprig.run.runner import Request
    from tiprig.run.signals import on_stop_signals
    from tiprig.station.controls import Station
    from tiprig.station.server import StationServer

    if speed and not choice.sim:
        raise InputError("--speed goes with --sim only.")
    names, text = options.names(only), read_text(limits)
    parse(text)
    for name in set(names) - {"standard"}:
        catalogue.procedure(name)
    defaults = Request("", store, only=names, limits=text, simulation=choice.simulation)
    station = Station(choice, defaults, speed or 5)
    causes: list[str] = []
    with StationServer(station, port) as server, on_stop_signals(causes.append):
        threading.Thread(target=server.serve_forever, daemon=True).start()
        try:
            print(f"The station is at {server.url} (Ctrl-C ends it).", flush=True)
            if browser:
                threading.Thread(target=webbrowser.open, args=[server.url], daemon=True).start()
            while not causes:
                time.sleep(0.05)
        finally:
            station.shut_down(causes[0] if causes else "The station was shut down.")
            server.shutdown()
    if alarm := station.snapshot()["alarm"]:
        raise StopNotConfirmed(alarm)
