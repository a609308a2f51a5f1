"""The time that a walker takes from one timing gate to the other."""

from tiprig.drivers.bench import Bench
from tiprig.drivers.errors import BenchFault, InputError
from tiprig.drivers.operator import Prompt

PATIENCE = 300.0


def time_walk(bench: Bench) -> tuple[float, float]:
    """When each gate was first crossed, on the timer's clock. The walk may go either way."""
    gates, clock = bench.gates, bench.clock
    if gates is None:
        raise InputError("The bench has no gates; add a [gates] table to the bench file.")
    gates.crossings()  # those from before the walk
    params = {"scenario": "corridor", "seconds": None}
    bench.desk.ask(Prompt("walk", "Walk through both gates at a steady pace.", "cue", params))
    first: dict[int, float] = {}
    deadline = clock.now() + PATIENCE
    while len(first) < 2:
        if clock.now() > deadline:
            seen = f"only channel {min(first)}" if first else "no crossing"
            raise BenchFault(
                f"The timer reported {seen} in {PATIENCE:g} s. "
                "Check the gates' alignment and cables, and the timer's baud rate."
            )
        clock.sleep(clock.poll_interval)
        bench.desk.idle()
        for channel, seconds in gates.crossings():
            first.setdefault(channel, seconds)
    start, end, *_ = sorted(first.values())
    if start == end:
        raise BenchFault("Both gates fired at the same instant. Check their wiring.")
    return start, end
