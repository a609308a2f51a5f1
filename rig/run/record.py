"""Starting a run's record, and writing in its log."""

import secrets
from datetime import datetime
from importlib.metadata import version

from tiprig.procedures.run import Run
from tiprig.procedures.setup import Setup


def now() -> str:
    return datetime.now().astimezone().isoformat(timespec="milliseconds")


def new_run(serial: str, simulated: bool, setup: Setup) -> Run:
    identity = f"{datetime.now():%Y%m%d-%H%M%S}-{secrets.token_hex(3)}"
    return Run(identity, serial, simulated, now(), f"tiprig {version('tiprig')}", setup)


def log(run: Run, event: str) -> None:
    run.log.append((now(), event))
