"""`tiprig void`: withdraw a run."""

from typing import Annotated

import typer

from tiprig.cli.stored import StoreOption
from tiprig.drivers.errors import InputError
from tiprig.reports.store.folders import DEFAULT_STORE


def command(
    run: Annotated[str, typer.Argument(help="A run's id, or its .h5 file.")],
    reason: Annotated[str, typer.Option(help="Why. Every document of the run will say it.")],
    operator: Annotated[str, typer.Option(help="Who withdraws it.")] = "",
    store: StoreOption = DEFAULT_STORE,
) -> None:
    """Withdraw a run, so that nothing uses it again. Its artefact is not changed."""
    from tiprig.reports.history.lookup import all_runs, named_artefact, runs_of
    from tiprig.reports.history.voiding import void
    from tiprig.reports.wording import legible

    if (artefact := named_artefact(store, run)) is None:
        own = runs_of(run, all_runs(store), store, 0)
        runs = "".join(f"\n  {one.run.id} ({one.day}, {one.outcome})" for one in own)
        raise InputError(f"{run} is a serial. Name the run to withdraw:{runs}")
    print(*map(legible, void(artefact, store, reason, operator.strip())), sep="\n")
